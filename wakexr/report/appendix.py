"""What both kinds of report say of the model, its inputs and its settings."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from wakexr import plot
from wakexr.air.similarity import NEUTRAL_LENGTH
from wakexr.core.errors import InputError
from wakexr.layer.state import LINEAR_RANGE
from wakexr.plot import coast
from wakexr.plot.style import words
from wakexr.report.checksums import checksums
from wakexr.report.document import Block, Column, Heading, Picture, Table, Text
from wakexr.report.facts import Facts
from wakexr.report.meters import Meters
from wakexr.studies.engine.settings import Settings

TITLE = "Wake and energy report"
"""The command knows its own page by a title that starts with this."""
LIMITS = (
    "Each hour is a steady, linear response of one well-mixed layer over a flat, uniform surface. "
    "Coasts, terrain and the time that a wake takes to form are left out."
)
VALIDATION = (
    "Wakes within a farm have been compared with measurements at four offshore farms, at one wind "
    "speed each, with mean errors of 2 to 4 points of efficiency. Wakes between farms have been "
    "compared with 18 months of metered production in the Belgian cluster. There the modelled "
    "change of each farm's share with the wind direction has the measured strength, to about 10% "
    "in unstable and stable air and 20% in neutral air. That test cannot see a loss that all farms "
    "share, so the annual loss has not been validated. Blockage has been compared only with "
    "simulations, to which the model was fitted."
)
_NOT_SETTINGS = {"title", "credit", "notes", "source_files", "atmosphere_sources", "history"}
_NOT_SETTINGS |= {"Conventions", "wakexr_format_version"}


class Study(NamedTuple):
    """The computed results, with no pint units, and their inputs."""

    turbines: xr.Dataset
    air: xr.Dataset
    maps: xr.Dataset
    power: xr.Dataset
    facts: Facts
    settings: Mapping[str, Any]
    meters: Meters | None = None
    title_block: Mapping[str, Any] | None = None
    """Who wrote the report, for whom and when, by name."""
    inputs: Collection[str | os.PathLike[str]] = ()
    """The files, folders and patterns whose checksums the report lists."""

    def of_the_constants(self, told: Collection[str] = ()) -> list[Text]:
        """What the first page says of them and of the meters, less what it has `told` already."""
        said = self.meters.first_page(told) if self.meters else []
        if self.meters and self.meters.calibrated:
            return said
        attrs, usual = self.power.attrs, Settings().wake_attrs["constants"]
        own = f"{attrs.get('layer_factors', '')}, {attrs.get('constants', '')}".split(", ")
        changed = ", ".join(each for each in own if each and each not in usual.split(", "))
        text = Text(f"These replace the defaults: {changed}.", "statement", "Other constants.")
        return said + [text] * bool(changed)

    def signed(self) -> tuple[tuple[str, str], ...]:
        """The title block's names and values."""
        if not isinstance(given := self.title_block or {}, Mapping):
            raise InputError("title_block must be a dict, as in {'author': ..., 'revision': 'B'}.")
        return tuple((words(k), str(v)) for k, v in given.items())

    def stamped(self, title: str) -> str:
        return title + " (synthetic inputs)" * self.facts.synthetic


def map_caption(maps: xr.Dataset) -> str:
    if "height_m" in maps.attrs:
        return (
            f"The slowing of the wind at {maps.attrs['height_m']:g} m, averaged over time, with "
            "the wakes of single turbines. Blue is a speed-up."
        )
    return (
        "The slowing of the whole boundary layer, averaged over time. Blue is a speed-up. "
        "Close behind a turbine, the deficit at hub height is larger than this."
    )


def atmosphere(air: xr.Dataset, *more: Picture) -> list[Block]:
    return [
        Text(
            "A wake fades over U/C, and the Coriolis force matters where the friction C is near or "
            "below f. Blockage by gravity waves is strongest near a Froude number of 1."
        ),
        [
            Picture(plot.wind_rose, air, "Wind rose", polar=True),
            Picture(plot.friction, air, "Distribution of the Rayleigh friction"),
            Picture(plot.froude, air, "Distribution of the Froude number"),
            *more,
        ],
    ]


def stability(classes: pd.DataFrame, note: str = "") -> list[Block]:
    headers = {
        "time": ("Time", "%"),
        "loss": ("Loss", "%"),
        "neighbours": ("Neighbours", "%"),
        "wake_length": ("Mean wake length", "km"),
        "rotor_veer": ("Mean rotor veer", "°"),
    }
    columns = [Column(headers[n][0], classes[n], headers[n][1], 1) for n in classes.columns]
    names = Column("Air", [str(name).capitalize() for name in classes.index])
    text = (
        "Stable air mixes less, so its wakes are stronger. The wake length U/C is the distance "
        "over which a far wake fades to 37%. It grows with the wind as well as with the stability, "
        "and the windiest hours are mostly neutral. Air counts as neutral if its Obukhov length is "
        f"beyond ±{NEUTRAL_LENGTH:g} m, or is unknown."
    )
    return [Text(text), Table("Stability", [names, *columns], note)]


def quality(facts: Facts) -> list[Block]:
    blocks: list[Block] = []
    steps = facts.step_name
    weighed = f"The shares are of the time and of {facts.loss_name}, with blockage. "
    weighed += "Each state counts for its probability. " * (steps == "states")
    linear = (
        f"The linear range ends at {LINEAR_RANGE:.0%} of the wind. The layer's deficit is judged "
        "everywhere on the maps, and the pressure field of the energy model at the rotors. Flagged "
        f"{steps} stay in the results; only missing ones are left out."
    )
    for name, title, note in (
        ("Out of range", "Missing, or outside the model's range", linear),
        ("Estimated", "Estimated, assumed or clamped", ""),
    ):
        blocks.append(Heading(title, 3))
        if not (lines := facts.flag_lines(out_of_range=bool(note))):
            blocks.append(Text(f"No {steps}."))
            continue
        meanings, counts, shares, losses = zip(*lines, strict=True)
        columns = [Column("What", meanings), Column(steps.capitalize(), counts, "", 0)]
        columns.append(Column("Share", shares, "%", 1 if min(shares) >= 0.05 else 3))
        columns.append(Column("Share of the loss", losses, "%", 1))
        blocks.append(Table(name, columns, weighed + note))
    if facts.notes:
        blocks.append(Heading("Notes on the inputs", 3))
        blocks.append(Table("Notes", [Column("Note", facts.notes)], look="list"))
    names = Column("Parameter", [name.replace("_", " ") for name in facts.sources])
    sources = Table("Parameters", [names, Column("Source", facts.sources.values())], look="words")
    title = "Where each parameter came from"
    return [*blocks, Heading(title, 3), sources if facts.sources else Text("All given.")]


def record(study: Study, level: int, note: str = "") -> list[Block]:
    """The settings and the credits, under headings of this level."""
    settings = {str(name): _setting(value) for name, value in study.settings.items()}
    for owner, ds in (("maps", study.maps), ("energy", study.power)):
        settings |= {
            f"{owner}: {name.replace('_', ' ')}": _setting(value)
            for name, value in ds.attrs.items()
            if name not in _NOT_SETTINGS
        }
    credits = str(study.power.attrs.get("credit", "")).splitlines()
    if names := study.power.attrs.get("source_files"):
        credits.append(f"Files: {names}")
    credits += [coast.CREDIT] * ("crs" in study.turbines.variables)
    credits.append(
        "Model: R. B. Smith and B. J. Gribben, Coriolis Recovery of Wind Farm Wakes, and "
        "R. B. Smith (2024), The wind farm pressure field."
    )
    columns = [Column("Setting", settings.keys()), Column("Value", settings.values())]
    blocks: list[Block] = [
        Heading("Settings", level),
        Table("Settings", columns, note, "words"),
        Heading("Data and credits", level),
        Table("Credits", [Column("Credit", credits)], look="list"),
    ]
    if study.inputs:
        blocks += [Heading("Checksums of the inputs", level), checksums(study.inputs)]
    return blocks


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_setting(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
