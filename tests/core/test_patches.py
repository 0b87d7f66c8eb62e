"""Each patch is still needed, and still works. Other libraries work beside us in any order."""

import json
import subprocess
import sys
from functools import partial

import pint
import pytest
import xarray as xr

from wakexr.core import patches
from wakexr.core.errors import WakexrWarning

PROBES = """
import json, pickle, sys, tempfile, warnings
import numpy as np, pint, xarray as xr

warnings.simplefilter("ignore")
shared = pint.get_application_registry().get()
if sys.argv[1] == "patched":
    from wakexr.core.units import quantify, ureg
else:
    from cf_xarray.units import units as ureg
    import pint_xarray
    pint.set_application_registry(shared)
    quantify = lambda ds: ds.pint.quantify(unit_registry=ureg)

plain = xr.Dataset({"d": ("n", [90.0, 270.0], {"units": "degree"}), "flag": ("n", [0, 1])})
ds, lazy = quantify(plain), quantify(plain.chunk())

def written():
    with tempfile.TemporaryDirectory() as folder:
        ds.to_netcdf(f"{folder}/a.nc")
        return xr.load_dataset(f"{folder}/a.nc").d.units == "degree"

def printed():
    calls = []
    with np.printoptions(formatter={"all": lambda value: calls.append(value) or ""}):
        ds.compute()
    return calls

probes = {
    "no printing": lambda: not printed(),
    "compute": lambda: lazy.compute().d.pint.units == "degree",
    "chunk": lambda: lazy.chunk(n=1).d.pint.units == "degree",
    "files": written,
    "pickled quantity": lambda: pickle.loads(pickle.dumps(ds.d.data))._REGISTRY is ureg,
    "pickled unit": lambda: pickle.loads(pickle.dumps(ureg.km))._REGISTRY is ureg,
    "pickled class": lambda: pickle.loads(pickle.dumps(ureg.Quantity)) is ureg.Quantity,
    "angle by the accessor": lambda: (ds.d.pint.sel(n=1) > 180).item(),
    "angle in NumPy": lambda: ds.d.clip(0, 180).pint.magnitude[1] == 180,
    "add across": lambda: (pint.Quantity(1, "m") + ureg("1 km")).m_as("m") == 1001,
    "compare across": lambda: pint.Quantity(1, "km") > ureg("1 m"),
    "quantify": lambda: xr.DataArray(1, attrs={"units": "m s-1"}).pint.quantify() == ureg("1 m/s"),
}
works = {}
for name, probe in probes.items():
    try:
        works[name] = bool(probe())
    except Exception:
        works[name] = False
print(json.dumps(works))
"""


def python(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_every_patch_works():
    works = json.loads(python(PROBES, "patched"))
    assert len(works) == 12 and [name for name in works if not works[name]] == []


@pytest.mark.slow
def test_every_patch_is_still_needed():
    works = json.loads(python(PROBES, "as they come"))
    assert [name for name in works if works[name]] == [], "Remove these from core/patches.py."


def test_a_patch_whose_target_has_gone_is_skipped_with_a_warning_and_the_rest_go_in(monkeypatch):
    monkeypatch.delattr(xr.core.dataset, "get_chunked_array_type")
    monkeypatch.delattr(xr.conventions, "encode_dataset_coordinates")
    monkeypatch.delattr(pint.facets.plain.PlainQuantity, "compare")
    # The others are in place already, and must not be laid on twice.
    others = ["_keep_units_in_chunks", "_answer_without_printing", "_keep_the_registry_in_pickles"]
    others += ["_keep_angles_in_degrees", "_quantify_on_our_registry"]
    installed, check = [], pint.util.SharedRegistryObject._check
    for name in others:
        monkeypatch.setattr(patches, name, partial(installed.append, name))
    with pytest.warns(WakexrWarning) as caught:
        patches.install(lambda variable: variable)
    expected = [
        ("get_chunked_array_type", "compute may fail"),
        ("encode_dataset_coordinates", "may drop units in silence"),
        ("compare", "may not mix"),
    ]
    for warning, (target, consequence) in zip(caught, expected, strict=True):
        assert target in str(warning.message) and consequence in str(warning.message)
    assert installed == others
    assert pint.util.SharedRegistryObject._check is check  # no half of a patch


NEIGHBOURS = """
import pickle, sys
import numpy as np, pint, xarray as xr

for step in sys.argv[1:]:
    if step == "metpy":
        import metpy.calc as calc
        from metpy.units import units
    elif step == "xclim":
        import xclim.core.units, xclim.compute
    elif step == "own":
        pint.set_application_registry(pint.UnitRegistry())
        pint.get_application_registry().define("smoot = 1.7018 m")
    else:
        before, earlier = pint.get_application_registry().get(), pint.Quantity(2.0, "m")
        import wakexr as wx
        air = wx.atmosphere(wx.synthetic.weather(hours=72))
        assert pint.get_application_registry().get() is before
        assert earlier + pint.Quantity(1, "m") == pint.Quantity(3, "m")
        assert type(pint.Quantity(1.0, "m").magnitude) is float

import cf_xarray.units
speed, degrees = air.wind_speed.pint.magnitude, air.wind_direction.pint.magnitude
for result in (air, pickle.loads(pickle.dumps(air))):
    assert result.wind_speed.pint.registry is cf_xarray.units.units
assert ((air.wind_speed > pint.Quantity(18, "km/hour")) == (speed > 5)).all()
assert (wx.to_cf(air).pint.quantify().wind_speed == air.wind_speed).all()
if "own" in sys.argv:
    assert pint.Quantity(1, "smoot").m_as("m") == 1.7018
if "metpy" in sys.argv:
    theta = calc.potential_temperature(800 * units.hPa, 273 * units.K)
    assert abs(theta.m_as("K") - 273 * 1.25 ** (2 / 7)) < 0.01
    assert calc.angle_to_direction(225 * units.degree) == "SW"
    u, _ = calc.wind_components(air.wind_speed, air.wind_direction)
    assert np.allclose(u.data.m_as("m/s"), -speed * np.sin(np.deg2rad(degrees)))
if "xclim" in sys.argv:
    daily = wx.to_cf(air.wind_speed.resample(time="1D").mean())
    assert np.allclose(xclim.core.units.convert_units_to(daily, "km/h"), 3.6 * daily)
    assert xclim.compute.windy_days(daily, thresh="0 m/s", freq="YS").item() == 3
    theirs = xclim.core.units.units
    assert pickle.loads(pickle.dumps(theirs.Quantity(1, "m")))._REGISTRY is theirs
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "order", ["metpy wakexr", "wakexr metpy", "xclim wakexr", "wakexr xclim", "own wakexr"]
)
def test_neighbours_work_in_either_order(order):
    python(NEIGHBOURS, *order.split())
