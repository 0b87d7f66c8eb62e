"""Running a case or a sweep, and labelling the means."""

import os
import time
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from wakexr.core.errors import InputError
from wakexr.core.progress import tqdm
from wakexr.core.units import dataset, described
from wakexr.io.limits import usable_memory
from wakexr.io.locks import locked
from wakexr.les.settings import ROTORS, VARIABLES, settings
from wakexr.les.solver.checkpoint import Checkpoint
from wakexr.les.solver.grid import grids
from wakexr.les.solver.run import Run
from wakexr.wakes.inputs import SOURCE
from wakexr.wakes.labelled import finish

_SAVE_EVERY = 120.0
"""Seconds of wall time between checkpoints, besides the one after each window."""
_BYTES_A_CELL, _BYTES_A_MEAN = 560, 92
"""Of a domain with its sums at the end of a window, and of one window's fields."""
_PAIRS = ("uu", "uv", "uw", "vv", "vw", "ww")
_AXES = str.maketrans("uvw", "xyz")
_OUTPUTS = {
    **{name: ("m s-1", f"mean wind along {name.translate(_AXES)}") for name in "uvw"},
    **{pair: ("m2 s-2", f"resolved covariance of {pair[0]} and {pair[1]}") for pair in _PAIRS},
    **{f"tau_{p.translate(_AXES)}": ("m2 s-2", f"subgrid part of {p}") for p in _PAIRS},
    **{f"force_{i}": ("m s-2", f"body force along {i}") for i in "xy"},
    **{f"inflow_{i}": ("m s-1", f"{i} without turbines") for i in "uv"},
    **{f"inflow_{i}w": ("m2 s-2", f"upward flux of {i} without turbines") for i in "uv"},
    **{f"geostrophic_{i}": ("m s-1", f"geostrophic {i}") for i in "uv"},
    "potential_temperature": ("K", "mean potential temperature"),
    "w_theta": ("K m s-1", "resolved upward flux of potential temperature"),
    "subgrid_w_theta": ("K m s-1", "subgrid upward flux of potential temperature"),
    "buoyancy": ("m s-2", "buoyancy"),
    "pressure": ("m2 s-2", "kinematic pressure without its geostrophic part"),
    "inflow_potential_temperature": ("K", "potential temperature without turbines"),
    "inflow_tke": ("m2 s-2", "resolved turbulent kinetic energy without turbines"),
    "friction_velocity": ("m s-1", "friction velocity"),
    "inverse_obukhov_length": ("m-1", "inverse Obukhov length"),
    "power": ("W", "turbine power"),
    "thrust": ("N", "turbine thrust"),
    "disk_wind_speed": ("m s-1", "wind through the disk"),
    "rotor_angle": ("degree", "rotor axis, anticlockwise from x"),
}
_ECHOED = (*ROTORS[:4], "coriolis_parameter", "air_density")


def simulate(
    case: xr.Dataset,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a large-eddy simulation, and return its time means.

    It is computed at once, since a lazy result would run again at every use. The members of a
    sweep, which must share a grid, are tasks of the current dask scheduler.

    Parameters
    ----------
    case : Dataset
        From :func:`case`.
    checkpoint : path, optional
        A folder for the progress. The same call resumes from it, to the same result. So does one
        that asks for more ``windows``.
    threads : int, optional
        The threads of each member. By default the members share this machine's cores.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Dataset
        On (``z``, ``y``, ``x``) without the fringes, and along ``window`` if there are several.
        docs/simulation.md lists every variable. The main ones are:

        - ``u`` (m/s): the mean wind along x, beside ``v`` and ``w``.
        - ``potential_temperature`` (K): its mean.
        - ``pressure`` (m²/s²): the kinematic pressure.
        - ``uw`` (m²/s²): a resolved covariance, one of ``uu`` to ``ww``.
        - ``tau_xz`` (m²/s²): a subgrid stress, one of ``tau_xx`` to ``tau_zz``.
        - ``force_x`` (m/s²): the body force, beside ``force_y``.
        - ``friction_velocity`` (m/s): u*, of the precursor if there is one.
        - ``power`` (W): of each turbine.

    References
    ----------
    - Heck & Howland (2025), Section 2 and Appendix A.
    - Gadde & Stevens (2019), Section 2.

    Examples
    --------
    >>> from wakexr import les
    >>> short = les.case("gabls1", cell_size="25 m", spin_up="5 min", window_length="5 min")
    >>> dict(les.simulate(short, progress=False).u.sizes)
    {'z': 16, 'y': 16, 'x': 16}
    """
    ds = dataset(case, SOURCE)
    if threads is not None and not (isinstance(threads, int | np.integer) and threads > 0):
        raise InputError(f"threads is {threads!r}. It must be a whole number above 0.")
    swept = {dim: n for dim, n in ds.sizes.items() if dim not in ("turbine", "curve_point")}
    if not all(ds.sizes.values()) or {"x", "y", "z", "window"} & set(swept):
        raise InputError(f"{SOURCE} has an empty dimension, or one named x, y, z or window.")
    places = list(np.ndindex(*swept.values()))
    members = [settings(ds.isel(dict(zip(swept, place, strict=True)))) for place in places]
    together = min(len(members), CPU_COUNT)
    _check_size(members, together)
    axes = [_axes(member) for member in members]
    if any(not np.array_equal(a[name], axes[0][name]) for a in axes for name in a):
        raise InputError(
            "The members of a sweep must share their grid, fringes and number of windows. "
            "Simulate each by itself, as in simulate(case.isel(cell_size=0))."
        )
    folder = None if checkpoint is None else Path(checkpoint).expanduser()
    tasks = [
        dask.delayed(_member, traverse=False)(
            dask.delayed(member, traverse=False),
            folder and folder.joinpath(*(f"member-{index}" for index in place)),
            threads or max(CPU_COUNT // together, 1),
            progress,
        )
        for member, place in zip(members, places, strict=True)
    ]
    found = dask.compute(*tasks, scheduler=None if swept else "synchronous")
    return _labelled(ds, swept, members, found, axes[0])


def _check_size(members: list[SimpleNamespace], together: int) -> None:
    """Refuse what would not fit. A sweep holds its results twice while it joins them."""
    working = stored = 0.0
    for member in members:
        grid, tile = grids(member)
        working = max(working, grid.cells + tile.cells * (member.inflow == "precursor"))
        stored += grid.cells * member.windows * (1 + (len(members) > 1))
    need, have = together * working * _BYTES_A_CELL + stored * _BYTES_A_MEAN, usable_memory()
    if need > have:
        raise InputError(
            f"The simulation needs about {need / 1e9:.1f} GB for {grid.nx} × {grid.ny} × "
            f"{grid.z.size} cells, and this machine has {have / 1e9:.1f} GB. Raise 'cell_size', "
            "shrink the domain, or ask for fewer 'windows' or members."
        )


def _axes(case: SimpleNamespace) -> dict[str, np.ndarray]:
    grid, fringed = grids(case)[0], case.inflow != "periodic"
    x, y = (np.arange(grid.nx) + 0.5) * grid.dx, (np.arange(grid.ny) + 0.5) * grid.dy
    return {
        "window": np.arange(int(case.windows)),
        "z": grid.z,
        "y": y[y < case.domain_width - fringed * case.fringe_width],
        "x": x[x < case.domain_length - fringed * case.fringe_length],
    }


def _member(case: SimpleNamespace, folder: Path | None, threads: int, progress: bool) -> dict:
    """The means of one run, with the window as their first axis."""
    run, axes, found = Run(case, threads), _axes(case), {}

    def keep(index: int, window: dict[str, Any]) -> None:
        for name, values in window.items():
            values = (
                values[:, : axes["y"].size, : axes["x"].size] if np.ndim(values) == 3 else values
            )
            if name not in found:
                found[name] = np.empty(
                    (axes["window"].size, *np.shape(values)), np.result_type(values)
                )
            found[name][index] = values

    with ExitStack() as stack:
        store, saved = None, time.monotonic()
        if folder:
            stack.enter_context(locked(folder))
            store = Checkpoint(folder, run)
            for index, window in enumerate(store.resume()):
                keep(index, window)
        total = round(sum(run.durations))
        look = {"desc": "Simulating", "unit": " s", "disable": not progress}
        bar = stack.enter_context(tqdm(total=total, initial=min(round(run.time), total), **look))
        for means in run.legs():
            if means:
                keep(run.phase - 3, means)
            if store and (means or time.monotonic() - saved > _SAVE_EVERY):
                store.save(means)
                saved = time.monotonic()
            bar.update(round(run.time) - bar.n)
    return found


def _labelled(
    case: xr.Dataset, swept: dict, members: list, found: tuple, axes: dict[str, np.ndarray]
) -> xr.Dataset:
    def joined(arrays: list[Any], dims: tuple) -> xr.DataArray:
        values = np.stack(arrays) if swept else np.asarray(arrays[0])
        return xr.DataArray(
            values.reshape((*swept.values(), *np.shape(arrays[0]))), dims=(*swept, *dims)
        )

    variables, rotors = {}, members[0].rotor_x.size
    for name in (name for name in _OUTPUTS if all(name in member for member in found)):
        line = ("z",) if name.startswith("inflow") else ("turbine",)
        dims = ("window", *{1: (), 2: line, 4: ("z", "y", "x")}[found[0][name].ndim])
        variables[name] = described(joined([m[name] for m in found], dims), *_OUTPUTS[name])
    for name in (name for name in _ECHOED[0 if rotors else 4 :] if name not in swept):
        values, (unit, _, long_name) = [getattr(m, name) for m in members], VARIABLES[name]
        array = joined(values, ("turbine",) * (name in ROTORS))
        if name in ROTORS[2:] and not np.ptp(values, axis=1).any():
            array = array.isel(turbine=0)
        same = all(np.array_equal(value, values[0]) for value in values)
        variables[name] = described(array[(0,) * len(swept) * same], unit, long_name)
    ds = xr.Dataset(
        variables, {n: (n, v, {"units": "m"} if n in "xyz" else {}) for n, v in axes.items()}
    )
    ds = ds.assign_coords(
        {n: c.variable for n, c in case.coords.items() if set(c.dims) <= set(ds.dims)}
    )
    lone = ["turbine"] * (rotors == 1 and "turbine" not in case.dims) + ["window"] * (
        ds.window.size == 1
    )
    ds = ds.isel(dict.fromkeys(lone, 0), drop=True)
    return finish(ds, case).assign_attrs(case.attrs, title="Large-eddy simulation (synthetic flow)")
