"""``wakexr optimise``: from a layout and its lease to a better layout, as files."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from wakexr import plot
from wakexr.cli import options
from wakexr.cli.study_inputs import opened
from wakexr.core.errors import InputError
from wakexr.core.units import take
from wakexr.io.atomic import replacing
from wakexr.io.locks import locked
from wakexr.io.results import save
from wakexr.report.figures import png
from wakexr.studies.design.journal import discard
from wakexr.studies.design.layout import optimise_layout

TABLE, WHOLE, MAP, STORE = "turbines.csv", "turbines.nc", "layout.png", "search.progress"


def optimise(study: dict[str, Any], restart: bool = False) -> int:
    """Returns the exit status."""
    out, design = Path(study["out"]).expanduser(), options.pick(study, options.DESIGN)
    store = out / STORE
    with locked(out / TABLE), _interrupted_by_sigterm() as signals:
        # The files of a terminated search are no newer than its progress, unless they were edited.
        ours = store.stat().st_mtime_ns if store.exists() else -1
        there = [n for n in (TABLE, WHOLE, MAP) if (out / n).exists()]
        there = [n for n in there if (out / n).stat().st_mtime_ns > ours]
        if there and not study.get("overwrite"):
            raise InputError(f"{out} has {', '.join(there)}. Choose another --out, or --overwrite.")
        if restart:
            discard(store)
        elif store.exists():
            print(f"Found an unfinished search in {out}.", file=sys.stderr)
        reading = {name: v for name, v in study.items() if name not in design}
        better = optimise_layout(*opened(reading), **design, store=store)
        picture = png(plot.layout_change, better, (7.5, 6.5))
        for name in (TABLE, WHOLE):
            save(better, out / name)
            store.touch()
        with replacing(out / MAP) as draft:
            draft.write_bytes(picture)
        store.touch()
        (out / f"{STORE}.csv").unlink(missing_ok=True)
        if not signals:
            discard(store)
    print(_summary(better))
    print(
        f"\nWrote {TABLE}, {WHOLE} and {MAP} in {out}. Give wakexr run --turbines {out / WHOLE}, "
        f"which holds the curves too, or {TABLE} with your --curves."
    )
    if signals:
        print("Terminated. The same command resumes the search.", file=sys.stderr)
    return 128 + signals[0] if signals else 0


@contextmanager
def _interrupted_by_sigterm() -> Iterator[list[int]]:
    """Let a scheduler's SIGTERM act as Ctrl-C does. The list tells whether one came."""
    signals: list[int] = []

    def interrupt(number: int, _: object) -> None:
        signals.append(number)
        if len(signals) == 1:  # timeout and the like signal both the process and its group
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, interrupt))
        yield signals


def _summary(better: xr.Dataset) -> str:
    def figure(name: str) -> float:
        return float(take(better, name, "GW h", "The layout"))

    lines = [f"{better.attrs['optimised_farm']}, on the whole record:"]
    for name, text in (("net_energy", "Net energy"), ("taken_energy", "Taken from neighbours")):
        before, after = figure(f"{name}_before"), figure(f"{name}_after")
        if before:
            change = f"{after - before:+,.2f} GWh, {after / before - 1:+.2%}"
            lines.append(f"{text}: {before:,.2f} GWh before, {after:,.2f} GWh after ({change})")
    return "\n".join(lines)
