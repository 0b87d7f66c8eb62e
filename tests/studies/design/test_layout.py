"""wx.optimise_layout: legal, repeatable, honest about its gain, and right where that is known."""

import json
import signal
import sys

import numpy as np
import pytest
import shapely
import xarray as xr
from cases import bare, make_turbines
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wakexr as wx
from wakexr.cli.main import main
from wakexr.core import geo
from wakexr.studies.design.allowed_area import AllowedArea
from wakexr.studies.design.search import Search

pytestmark = pytest.mark.slow

SOLVED = Search._solved
ROUND = np.arange(2, 360, 5.0)
AWKWARD = shapely.MultiPolygon(
    [
        shapely.box(0, 0, 3000, 2400)
        - shapely.box(1000, 1400, 2000, 2400)
        - shapely.box(900, 300, 1700, 900),
        shapely.box(3600, 0, 4400, 900),
    ]
)


def optimise(turbines, air, **keywords):
    keywords = {"spacing": "500 m", "starts": 2, "iterations": 30, "progress": False} | keywords
    return bare(wx.optimise_layout(turbines, air, **keywords))


def places(turbines):
    return np.c_[turbines.x, turbines.y]


def project():
    x, y = (
        [100, 700, 100, 700, 2300, 2900, 2300, 3300, 4000],
        [100, 100, 700, 700, 100, 100, 700, 1500, 1500],
    )
    return make_turbines(x, y, farm=["own"] * 7 + ["other"] * 2)


@pytest.fixture(scope="module")
def result(wind):
    return optimise(project(), wind(ROUND), farm="own", boundary=AWKWARD, seed=1, states=40)


def test_the_layout_is_legal_and_the_neighbours_stay(result):
    assert AWKWARD.covers(shapely.multipoints(places(result)[:7]))
    assert pdist(places(result)).min() >= 500
    np.testing.assert_array_equal(places(result)[7:], places(project())[7:])
    np.testing.assert_array_equal(result.x_before, project().x)


def test_the_figures_are_those_of_the_full_model_on_the_whole_record(result, wind):
    def net(turbines, farm):
        return float(bare(wx.energy(turbines, wind(ROUND))).farm_net_energy.sel(farm=farm))

    assert result.net_energy_before == pytest.approx(net(project(), "own"), rel=1e-9)
    assert result.net_energy_after == pytest.approx(net(result, "own"), rel=1e-9)
    assert result.energy_gain == result.net_energy_after - result.net_energy_before > 0
    taken = net(project().isel(turbine=[7, 8]), "other") - net(result, "other")
    assert result.taken_energy_after == pytest.approx(taken, rel=1e-3)


def test_a_seed_repeats_on_any_number_of_threads(result, wind, monkeypatch):
    monkeypatch.setattr("wakexr.studies.design.search._LEAST_ROTOR_STEPS", 1)
    again = optimise(project(), wind(ROUND), farm="own", boundary=AWKWARD, seed=1, states=40)
    xr.testing.assert_identical(again, result)


def test_two_turbines_in_an_even_wind_go_to_opposite_corners(wind):
    lease = shapely.box(0, 0, 1500, 1000)
    found = optimise(make_turbines([400, 1000], [450, 550]), wind(np.arange(360.0)), boundary=lease)
    assert pdist(places(found))[0] == pytest.approx(np.hypot(1500, 1000), abs=2)


def test_a_weight_on_the_neighbours_trades_own_energy_for_theirs(wind):
    turbines = make_turbines([0, 0, 0, 2500, 2500], [-500, 0, 500, 500, 1000], farm=list("AAABB"))
    air, rules = (
        wind(np.arange(230, 311, 2.0)),
        {"farm": "A", "boundary": shapely.box(-500, -1200, 500, 1200)},
    )
    selfish, fair = (optimise(turbines, air, neighbour_weight=w, **rules) for w in (0, "100 %"))
    assert fair.taken_energy_after < 0.95 * selfish.taken_energy_after
    assert fair.net_energy_after < selfish.net_energy_after
    aim = [float(fair[f"net_energy_{n}"] - fair[f"taken_energy_{n}"]) for n in ("before", "after")]
    assert fair.energy_gain == pytest.approx(aim[1] - aim[0])


@pytest.mark.parametrize("calls", [1, 6])
def test_an_interrupted_search_returns_the_best_legal_layout_so_far(wind, monkeypatch, calls):
    worth, count = Search.worth, []

    def stopped(search, places):
        count.append(1)
        if len(count) == calls:
            raise KeyboardInterrupt
        return worth(search, places)

    monkeypatch.setattr(Search, "worth", stopped)
    with pytest.warns(wx.WakexrWarning, match="interrupted"):
        found = optimise(project(), wind(ROUND), farm="own", boundary=AWKWARD)
    assert (
        AWKWARD.covers(shapely.multipoints(places(found)[:7])) and pdist(places(found)).min() >= 500
    )
    assert (found.energy_gain > 0) == (calls > 1) and "interrupted" in found.attrs["notes"]


def test_an_interrupted_final_run_loses_only_the_figures(wind, monkeypatch):
    def stopped(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("wakexr.studies.design.layout.annual", stopped)
    with pytest.warns(wx.WakexrWarning, match="figures are NaN"):
        found = optimise(project(), wind(ROUND), farm="own", boundary=AWKWARD, starts=1)
    assert np.isnan(found.energy_gain) and (found.x != found.x_before).any()


def test_a_layout_that_only_suits_the_sample_is_not_returned(wind, monkeypatch):
    best = optimise(
        make_turbines([0, 900], [0, 0]), wind(ROUND), boundary=shapely.box(0, 0, 900, 200)
    )
    close = np.array([[0.5, 0.5], [600, 0.5]])
    monkeypatch.setattr(Search, "offer", lambda search, _: setattr(search, "best", close))
    with pytest.warns(wx.WakexrWarning, match="so it is kept"):
        again = optimise(best, wind(ROUND), boundary=shapely.box(0, 0, 900, 200))
    assert again.energy_gain == 0 and (places(again) == places(best)).all()


def test_an_illegal_start_is_mended_and_a_setback_is_kept(wind):
    with pytest.warns(wx.WakexrWarning, match="not like for like"):
        found = optimise(project(), wind(ROUND), farm="own", boundary=AWKWARD, setback="120 m")
    assert shapely.distance(AWKWARD.boundary, shapely.points(places(found)[:7])).min() >= 119.8


def test_exclusions_stay_free_and_distances_may_be_in_diameters(wind):
    turbines, wreck = make_turbines([200, 900, 1600], [200, 600, 200]), shapely.Point(1800, 900)
    lease, corner = shapely.box(0, 0, 1800, 900), shapely.box(-50, 500, 400, 950)
    rules = {"spacing": "5D", "setback": "0.5 D", "clearance": "2 rotor diameters"}
    found = optimise(
        turbines, wind(ROUND[::6]), boundary=lease, exclusions=[wreck, corner], **rules
    )
    size, towers = float(turbines.rotor_diameter[0]), shapely.multipoints(places(found))
    assert pdist(places(found)).min() >= 5 * size
    assert towers.distance(lease.boundary) == pytest.approx(size / 2, abs=1)
    assert min(towers.distance(wreck), towers.distance(corner)) >= 2 * size
    legend = wx.plot.layout_change(found).get_legend()
    assert "Exclusions" in [text.get_text() for text in legend.get_texts()]


def count_solves(monkeypatch, stop, at=0):
    """Counts the layouts that a search solves, and calls `stop` in place of one of them."""
    calls = []

    def counted(search, places):
        calls.append(places.tobytes())
        if len(calls) == at:
            stop()
        return SOLVED(search, places)

    monkeypatch.setattr(Search, "_solved", counted)
    return calls


def test_a_killed_search_resumes_to_the_same_layout(result, wind, monkeypatch, tmp_path):
    keywords = {"farm": "own", "boundary": AWKWARD, "seed": 1, "states": 40}
    keywords["store"] = store = tmp_path / "search"
    before = count_solves(monkeypatch, sys.exit, 20)
    with pytest.raises(SystemExit):
        optimise(project(), wind(ROUND), **keywords)
    store.write_bytes(store.read_bytes()[:-9])
    for other, name in (({"seed": 2}, "seed"), ({"setback": "1 m"}, "setback")):
        with pytest.raises(wx.InputError, match=f"other inputs. Changed: [^;]*{name}[^;]*$"):
            optimise(project(), wind(ROUND), **keywords | other)
    with pytest.raises(wx.InputError, match="Changed: the atmosphere"):
        optimise(project(), wind(ROUND, speed=9), **keywords)
    calls = count_solves(monkeypatch, None)
    xr.testing.assert_identical(optimise(project(), wind(ROUND), **keywords), result)
    assert set(before) & set(calls) == set(
        before[-2:]
    )  # the line cut short, and the one not solved
    store.write_text("mine")
    with pytest.raises(wx.InputError, match="not the progress of a search"):
        optimise(project(), wind(ROUND), **keywords)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_any_lease_that_a_grid_fits_gets_a_legal_layout(seed):
    rng = np.random.default_rng(seed)
    lease = shapely.union_all(
        shapely.buffer(shapely.points(rng.uniform(0, 4e3, (5, 2))), 900, quad_segs=2)
    )
    lease -= shapely.Point(rng.uniform(0, 4e3, 2)).buffer(500)
    count = shapely.contains_xy(lease, *np.mgrid[-1e3:5e3:500, -1e3:5e3:500]).sum()
    found = AllowedArea(lease, 499, count, np.empty((0, 2))).first(np.zeros((count, 2)), rng)
    assert lease.covers(shapely.multipoints(found)) and pdist(found).min() >= 499


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (
            {"boundary": shapely.box(0, 0, 500, 500)},
            "cannot hold 7 turbines 500 m apart. Each needs",
        ),
        ({"boundary": shapely.box(0, 0, 2800, 10)}, "No way was found .* grid holds [56]"),
        ({"boundary": shapely.box(4e5, 6e6, 5e5, 7e6)}, "km from the turbines"),
        (
            {"boundary": shapely.Polygon([(0, 0), (9e3, 9e3), (9e3, 0), (0, 9e3)])},
            "Self-intersection",
        ),
        ({"boundary": shapely.Point(0, 0)}, "not an area"),
        ({"boundary": [(0, 0), (1, 1)]}, "is a list"),
        ({"boundary": "absent.geojson"}, "absent.geojson"),
        ({"setback": "5 km"}, "leaves no room"),
        ({"spacing": "100 m"}, "less than the rotors' diameter"),
        ({"spacing": 600}, "no unit"),
        ({"spacing": "0.9 D"}, "less than the rotors' diameter"),
        ({"spacing": "4 widths"}, "such as '4 D'"),
        ({"exclusions": shapely.Point(500, 500)}, "without a distance"),
        ({"seed": 0.5}, "whole number"),
    ],
)
def test_what_cannot_be_built_is_refused_with_the_reason(wind, keywords, message):
    with pytest.raises(wx.InputError, match=message):
        optimise(project(), wind(ROUND), **{"farm": "own", "boundary": AWKWARD} | keywords)


def test_speed_ups_of_the_old_places_are_refused(wind):
    turbines = project().assign(speed_up=("turbine", np.linspace(1, 1.1, 9), {"units": "1"}))
    with pytest.raises(wx.InputError, match="would leave"):
        optimise(turbines, wind(ROUND), farm="own", boundary=AWKWARD)


def write_leases(path, crs, **areas):
    def in_degrees(area):
        return shapely.transform(
            area, lambda p: np.c_[geo.to_degrees(crs, *p.T)[::-1]]
        ).__geo_interface__

    features = [
        {"type": "Feature", "properties": {"name": n}, "geometry": in_degrees(a)}
        for n, a in areas.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_the_command_writes_a_table_that_run_reads(tmp_path, capsys, monkeypatch):
    crs, turbines = geo.local_crs(55, 3), project()
    table = (
        turbines[["farm", "hub_height", "rotor_diameter"]].to_dataframe().replace("other", "=other")
    )
    table["latitude"], table["longitude"] = geo.to_degrees(
        crs, turbines.x.values, turbines.y.values
    )
    table.assign(turbine_type="T").to_csv(tmp_path / "given.csv")
    (tmp_path / "T.csv").write_text(
        "ws,power,ct\n4,200,0.8\n8,2500,0.8\n12,6000,0.5\n25,6000,0.05\n"
    )
    wx.save(wx.synthetic.weather(hours=48), tmp_path / "weather.nc")
    inputs = ["--curves", tmp_path / "T.csv", "--weather", tmp_path / "weather.nc"]
    lease, out = write_leases(tmp_path / "lease.geojson", crs, lease=AWKWARD), tmp_path / "out"
    command = [
        "optimise",
        "--turbines",
        tmp_path / "given.csv",
        *inputs,
        "--farm",
        "own",
        "--out",
        out,
    ]
    command = [*map(str, command), "--boundary", str(lease), "--spacing", "4D", "--starts", "1"]
    count_solves(monkeypatch, lambda: signal.raise_signal(signal.SIGTERM), 8)
    assert main(command) == 143 and "same command resumes" in capsys.readouterr().err
    assert bare(wx.open_result(out / "turbines.nc")).energy_gain > 0
    assert main([*command, "--seed", "5"]) == 2 and "--restart" in capsys.readouterr().err
    assert main(command) == 0
    assert {path.name for path in out.iterdir()} == {"turbines.csv", "turbines.nc", "layout.png"}
    assert "Taken from neighbours" in capsys.readouterr().out
    assert (out / "layout.png").read_bytes().startswith(b"\x89PNG")
    assert '"\'=other"' in (out / "turbines.csv").read_text("utf-8-sig")
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    promised = float(bare(wx.open_result(out / "turbines.nc")).net_energy_after)
    for name in ("turbines.csv", "turbines.nc"):
        run = ["run", "--turbines", out / name, *inputs, "--domain", "100km", "--window", "5km"]
        assert main([*map(str, run), "--out", str(tmp_path / name)]) == 0
        made = bare(wx.open_result(tmp_path / name / "energy.nc")).farm_net_energy.sel(farm="own")
        assert made == pytest.approx(promised, rel=1e-4)
