"""The assessment as one Dataset."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Never

import numpy as np
import xarray as xr

from wakexr.air.similarity import STABILITY_CLASSES
from wakexr.core.errors import InputError, warn
from wakexr.core.progress import tqdm
from wakexr.core.quality import count_flags
from wakexr.core.units import dequantify, quantify
from wakexr.farms.fleet import Fleet, farm_names
from wakexr.io.locks import locked
from wakexr.studies.assessment.life import LIFE, Life
from wakexr.studies.assessment.metered import Metered
from wakexr.studies.assessment.neighbours import NEIGHBOURS, second_opinion
from wakexr.studies.assessment.request import Request
from wakexr.studies.assessment.site import SECTORS, SPEEDS, WIND, SiteWind
from wakexr.studies.assessment.solutions import Solutions
from wakexr.studies.assessment.solved_record import TABLES, SolvedRecord
from wakexr.studies.assessment.uncertainty import EXCEEDANCES, HORIZONS, Term
from wakexr.studies.assessment.waterfall import FIGURES, figures, uncertainties
from wakexr.studies.energy.second_model import SecondModel, second_states
from wakexr.studies.engine.aloft import size_caution
from wakexr.studies.engine.inputs import Inputs
from wakexr.studies.engine.periods import period, sector_coordinate
from wakexr.studies.engine.provenance import layout, provenance, users_columns
from wakexr.studies.engine.settings import Constants, Deflection, Settings
from wakexr.studies.meters.record import is_auto


def assess(
    turbines: xr.Dataset,
    air: xr.Dataset,
    project: str | None = None,
    *,
    scenarios: Mapping[str, Any] | None = None,
    losses: Mapping[str, Any] | None = None,
    uncertainty: Mapping[str, Any] | None = None,
    prices: Any = None,
    production: xr.Dataset | None = None,
    clock_offset: Any = "auto",
    screen: bool = True,
    years: tuple[int, int] | None = None,
    degradation: Any = None,
    discount_rate: Any = None,
    second_model: Any = None,
    states: int | str | None = "auto",
    weights: xr.DataArray | str | None = None,
    direction_uncertainty: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = False,
    yaw: Any = None,
    availability: Any = None,
    power_limit: Any = None,
    coriolis: bool = True,
    gravity_waves: bool = True,
    rigid_lid: bool = False,
    cell_size: Any = "500 m",
    deflection: Deflection = "disk",
    constants: Constants = None,
    **options: Never,
) -> xr.Dataset:
    """One project's yield from gross energy to P50 and P90, and what it and its neighbours take.

    A neighbour's figure is the difference between a solution with it and one without, in the same
    atmosphere. The record is solved at once and not lazily, and a scenario with 24 neighbours costs
    about nine times what :func:`energy` does.

    Parameters
    ----------
    turbines, air : Dataset
        As for :func:`energy`. `air` runs along ``time``, or is a wind climate.
    project : str
        The name of the farm to assess. It may be left out if there is only one.
    scenarios : dict, optional
        For each scenario, the neighbours that stand, as in ``{"today": ["Gemini"]}``. A name may
        hold ``*``, and one that starts with ``!`` is taken out again. By default all stand.
    losses : dict of shares, optional
        Other losses, as in ``{"availability": "4 %"}``. Each acts on what those before it leave.
    uncertainty : dict of shares, optional
        Standard deviations. ``wind_speed`` is a share of the mean wind, and all others are shares
        of the P50. It and ``year_to_year``, ``record_length`` and ``wake_model`` replace their
        defaults. So do the usual terms, such as ``power_curve``, and any other name is added.
    prices : str or DataArray, money for each MWh, optional
        As for :func:`energy`.
    production : Dataset, optional
        From :func:`open_production`, for an operating project. The P50 is then the model's, times
        the meters' ratio to the model while they ran, among the neighbours that were commissioned.
        `air` must hold that period. The ratio becomes the losses ``"meters against model"`` and
        ``"downtime"``, and a loss of either name in `losses` replaces it.
    clock_offset, screen : optional
        With `production`: how its clock is set and its faults are found, as in :func:`compare`.
    years : (int, int), optional
        The first and the last calendar year of the project's life. In each, a turbine stands from
        its ``commissioning_date`` until its ``decommissioning_date``.
    degradation : float or str, share, optional
        With `years`: what a turbine loses each year after that of its commissioning, or after the
        first of `years` if it has no date. With `production` it counts from the metered period.
    discount_rate : float or str, share, optional
        With `years` and `prices`: each year's revenue is discounted from its end to the start of
        the first year.
    second_model : str, PyWake model or a function that builds one, optional
        As for :func:`farm_impact`. It is solved once for each neighbour, in plain operation.
    states : int, "auto" or None
        Solve this many states of :func:`condense`, or with None every step. By default a record
        of more than two years' hours is condensed to 4,000, unless the operation varies in time.
    weights, direction_uncertainty : optional
        As for :func:`energy`. Assess a steering plan with the uncertainty that it was made for.
    store : str or path, optional
        A folder in which each solution is kept, so that the same call resumes if it is stopped.
        `losses`, `uncertainty`, `prices`, `years` and the two rates may change between calls.
        Other inputs are refused.
    progress : bool
        Count the solutions in a progress bar.
    yaw, availability, power_limit : optional
        How the turbines run, as in :func:`wakexr.energy`. Each becomes a cause of loss.
    coriolis, gravity_waves, rigid_lid, cell_size, deflection, constants : optional
        Which model is solved, as in :func:`wakexr.energy`.
    **options : dict
        Any other keyword is refused, with the nearest name.

    Returns
    -------
    Dataset
        For a year of 8,760 h, and along ``scenario`` if scenarios are given:

        - ``gross_energy``, ``net_energy`` (GWh): the AEP with no losses, and the P50.
        - ``loss`` (GWh): the steps between them, by ``cause``.
        - ``exceedance_energy`` (GWh): P50 to P99 by ``exceedance``, over each ``horizon`` of years.
        - ``uncertainty`` (GWh): one standard deviation by ``term``, with its ``term_basis``.
        - ``lost_to``, ``taken_from`` (GWh): by ``farm``, before any other losses.
        - ``total_lost_to``, ``total_taken_from`` (GWh): the same for all neighbours at once. These
          four and their values have a range, as in ``lost_to_low`` and ``lost_to_value_high``.
        - ``second_lost_to``, ``second_taken_from``, ``second_wake_loss`` (GWh): the figures of the
          `second_model`. ``same_states_lost_to`` and so on are ours on its states.
        - ``capacity_factor`` (1), ``mean_wind_speed`` (m/s), ``wind_sensitivity`` (1).
        - ``turbine_net_energy`` and so on (GWh): the project's turbines.
        - ``net_energy_by_year``, ``net_energy_by_month`` (GWh): if the record has dates.
        - ``mean_power_by_month_and_hour`` (MW): the 12 by 24 table.
        - ``revenue``, ``loss_value`` and so on (1): with `prices`, in the attribute ``currency``.
        - ``exceedance_revenue`` (1): with `prices`, as ``exceedance_energy``.
        - ``lifetime_energy`` (GWh), ``lifetime_revenue`` (1): with `years`, by ``operating_year``
          and ``exceedance``. ``lifetime_total_energy`` and ``present_value`` are of all years.
        - ``standing_share``, ``project_standing_share`` (1): how much of each year a farm stands.
        - ``gross_energy_by_sector``, ``wake_loss_by_sector``, ``neighbour_loss_by_sector`` (GWh),
          ``hours_by_sector`` (h), and the same ``_by_stability``.
        - ``wind_frequency`` (1) by ``sector`` and ``speed``, ``weibull_scale`` (m/s),
          ``weibull_shape``, ``shear_exponent`` (1): the free wind at the hubs.
        - ``weather_latitude``, ``weather_longitude`` (degrees), ``weather_distance`` (km),
          ``weather_height`` (m): where that wind comes from, or NaN.
        - ``turbine_turbulence_intensity_by_speed``, ``free_turbulence_intensity_by_speed`` (1).
        - ``hours`` (h), ``flag_count``: the time in the record, and the flags of the solved steps.
        - ``flag_time_share``, ``flag_loss_share`` (1): how much of the time, and of the project's
          loss to wakes and blockage, lies in the steps with each ``flag``.

    Examples
    --------
    >>> import wakexr as wx
    >>> air = wx.atmosphere(wx.synthetic.weather().isel(time=slice(0, None, 730)))
    >>> turbines = wx.synthetic.turbines().isel(turbine=slice(60, 90))
    >>> study = wx.assess(turbines, air, "Synthetic West", losses={"electrical": "2 %"})
    >>> study.cause.values.tolist()
    ['own wakes', 'blockage', 'Synthetic East', 'neighbours together', 'electrical']
    >>> bool(study.exceedance_energy.sel(exceedance=90, horizon=10) < study.net_energy)
    True
    """
    settings = Settings.of(
        locals(),
        hint="Use scenarios or years for farms not yet built." * ("commissioning" in options),
    )
    Fleet.of(turbines)
    farm = farm_names(turbines)
    request = Request.of(
        np.unique(farm).tolist(),
        project,
        scenarios,
        losses,
        uncertainty,
        settings,
        direction_uncertainty,
    )
    life = Life.of(years, degradation, discount_rate, prices)
    second = None if second_model is None else SecondModel.of(second_model)
    record = SolvedRecord.of(air, states, prices, request.operation, weights)
    if production is not None:
        metered = Metered.of(
            turbines,
            air,
            production,
            request.project,
            settings,
            request.spread,
            clock_offset,
            screen,
        )
        request = replace(request, metered=metered, losses=metered.beside(request.losses))
    elif not is_auto(clock_offset) or screen is not True:
        raise InputError("clock_offset and screen act on meters. Give production too.")
    used = np.isin(farm, [request.project, *request.neighbours])
    request = replace(request, operation={n: _of(v, used) for n, v in request.operation.items()})
    inputs = Inputs.of(turbines.isel(turbine=used), record.air)
    if extra := set(inputs.quality.dims) - {inputs.along}:
        raise InputError(
            f"An assessment is of one atmosphere. Select one {extra.pop()!r} with sel."
        )
    record = record.weighed(inputs.missing.values, weights)
    site = SiteWind.of(inputs, farm[used] == request.project, record)
    cautions = life.cautions(inputs.turbines, farm[used], record) if life else []
    if large := size_caution(inputs.fleet):
        warn(large)
        cautions.append(large)
    folder = None if store is None else Path(store).expanduser()
    with (
        nullcontext() if folder is None else locked(folder),
        tqdm(desc="Assessing", unit=" solutions", disable=not progress) as bar,
    ):
        solutions = Solutions(
            inputs, request, farm[used], record.shares(), bar, folder, record.powers
        )
        cases = [
            _case(solutions, record, site, life, second, each)
            for each in request.scenarios.values()
        ]
    result = _dataset(cases, solutions, record, cautions)
    if life:
        result.coords["operating_year"] = ("operating_year", life.years, {"long_name": "year"})
        result.attrs |= life.attrs
    if second:
        count = solutions.few(second_states(used.sum())).quality.size
        result.attrs |= {"second_model": second.name, "second_model_states": count}
    return quantify(result)


def _case(
    solutions: Solutions,
    record: SolvedRecord,
    site: SiteWind,
    life: Life | None,
    second: SecondModel | None,
    neighbours: frozenset[str],
) -> tuple:
    @cache
    def errors(standing: bytes) -> dict[str, Term]:
        return uncertainties(solutions, record, site, np.frombuffer(standing, bool))[0]

    farms = neighbours | {solutions.request.project}
    years = life.figures(solutions, record, farms, errors) if life else {}
    found, *labels = figures(solutions, record, site, neighbours)
    opinion = second_opinion(second, solutions, solutions.stands(farms)) if second else {}
    return found | years | opinion, *labels


def _of(value: Any, used: np.ndarray) -> Any:
    """A keyword for the `used` turbines alone. One with labels is selected by them later."""
    bare = isinstance(value, xr.DataArray) and "turbine" not in value.indexes
    return value.isel(turbine=used) if bare and value.sizes.get("turbine") == used.size else value


def _dataset(
    cases: list[tuple], solutions: Solutions, record: SolvedRecord, cautions: list[str]
) -> xr.Dataset:
    request, inputs, own = (
        solutions.request,
        solutions.inputs,
        solutions.farm == solutions.request.project,
    )
    metered, values = request.metered, [found for found, *_ in cases]
    result = xr.Dataset(
        {
            name: (
                ("scenario", *about.dims),
                np.array([case[name] for case in values]),
                about.attrs,
            )
            for name, about in (FIGURES | TABLES | WIND | LIFE | NEIGHBOURS).items()
            if name in values[0]
        },
        _labels(request, *cases[0][1:]) | _neighbours(solutions) | _turbines(inputs, own),
    )
    if None in request.scenarios:
        result = result.isel(scenario=0)
    else:
        result.coords["scenario"] = ("scenario", list(request.scenarios), {"long_name": "scenario"})
    result["hours"] = (
        (),
        record.length or record.hours.sum(),
        {"units": "h", "long_name": "time in the record"},
    )
    result["flag_count"] = count_flags(xr.DataArray(solutions.quality))
    result.attrs = {
        "title": "wakexr assessment",
        "project": request.project,
        "project_layout": "generated" if _generated(inputs)[own].any() else "given",
        "period": period(record.given),
        "steps": record.place.size,
        "solved_steps": inputs.quality.size,
        "cautions": "\n".join(
            [*record.cautions(result), *(metered.cautions if metered else ()), *cautions]
        ),
        **({"metered_period": metered.period, "metered_hours": metered.hours} if metered else {}),
        **({} if record.prices is None else {"currency": record.prices.currency}),
        "weights": record.weighted,
        **({"direction_uncertainty_degrees": request.spread} if request.spread else {}),
        **request.model.layer_attrs,
        **request.model.wake_attrs,
        **provenance(inputs.turbines, record.air),
    }
    return result


def _labels(
    request: Request, terms: dict[str, Term], tables: dict[str, np.ndarray]
) -> dict[str, Any]:
    def along(dim: str, values: Any, long_name: str, **attrs: str) -> tuple:
        return dim, np.array(values), {"long_name": long_name, **attrs}

    return {
        "cause": along("cause", request.causes, "cause of the loss"),
        "cause_kind": along("cause", request.kinds, "kind of cause"),
        "exceedance": along("exceedance", EXCEEDANCES, "chance of exceeding", units="percent"),
        "horizon": along("horizon", HORIZONS, "years that the energy is a mean over"),
        "sector": sector_coordinate(SECTORS),
        "speed": along("speed", np.arange(SPEEDS, dtype=float), "free wind speed", units="m s-1"),
        "stability": along("stability", STABILITY_CLASSES, "stability class"),
        "term": along("term", list(terms), "source of uncertainty"),
        "term_basis": along("term", [t.basis for t in terms.values()], "what the term rests on"),
        "term_assumed": along("term", [t.assumed for t in terms.values()], "whether it is assumed"),
        **{dim: along(dim, labels.astype(np.int32), dim) for dim, labels in tables.items()},
    }


def _generated(inputs: Inputs) -> np.ndarray:
    marks = users_columns(inputs.turbines, ()).get("turbine_generated")
    return np.zeros(inputs.cluster.size, bool) if marks is None else marks.values


def _neighbours(solutions: Solutions) -> dict[str, Any]:
    fleet, farm, names = solutions.inputs.fleet, solutions.farm, solutions.request.neighbours
    marks = _generated(solutions.inputs)
    columns = {
        "capacity": (
            [fleet.rated_power[farm == n].sum() / 1e6 for n in names],
            "MW",
            "rated power",
        ),
        "distance": (solutions.gaps / 1e3, "km", "gap to the project"),
    }
    return {
        "farm": ("farm", np.array(names, str), {"long_name": "neighbouring farm"}),
        "farm_generated": (
            "farm",
            np.array([marks[farm == name].any() for name in names], bool),
            {"long_name": "whether the layout was generated in a lease"},
        ),
        **{
            f"farm_{name}": ("farm", np.array(values, float), {"units": unit, "long_name": text})
            for name, (values, unit, text) in columns.items()
        },
    }


def _turbines(inputs: Inputs, own: np.ndarray) -> dict[str, Any]:
    turbines = dequantify(inputs.turbines)
    found = layout(inputs.fleet, None) | {
        "turbine": turbines["turbine"].variable.to_base_variable()
    }
    for name in ("latitude", "longitude", "hub_height", "turbine_type"):
        if name in turbines.variables and turbines[name].dims == ("turbine",):
            found[f"turbine_{name.removeprefix('turbine_')}"] = turbines[name].variable
    labels = {name: variable[own] for name, variable in found.items()}
    return labels | ({"crs": turbines["crs"].variable} if "crs" in turbines.variables else {})
