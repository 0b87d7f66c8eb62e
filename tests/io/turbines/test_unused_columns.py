"""Columns and title lines beside those that we know are read, or named in a warning."""

import numpy as np
import pandas as pd
import pytest

from wakexr import InputError, WakexrWarning, save

pytestmark = pytest.mark.filterwarnings("error::wakexr.WakexrWarning")
PAIR = pd.DataFrame({"x": [0, 900], "y": 0})


@pytest.fixture
def sized(curve, write):
    """A curve whose file gives a hub at 95 m and a rotor of 150 m."""
    return write("c.csv", "Hub height: 95 m\nRotor diameter: 150 m\n" + curve.to_csv(index=False))


@pytest.mark.parametrize(
    ("hub", "rotor"),
    [
        ("HubHgt_m", "RotorDia"),
        ("NH [m a.g.l.]", "Durchmesser"),
        ("WTG hub height AGL", "Diam."),
        ("Nabenhoehe", "Rotor Diam (m)"),
        ("Hauteur du moyeu", "Diamètre rotor"),
    ],
)
def test_clear_sizes_beat_the_curve_file_but_not_a_keyword(load, sized, hub, rotor):
    table = PAIR.assign(**{hub: [120, 130], rotor: 152})
    turbines = load(table, curves=sized)
    assert (list(turbines.hub_height), list(turbines.rotor_diameter)) == ([120, 130], [152, 152])
    with pytest.warns(WakexrWarning, match="may hold the hub height"):
        assert list(load(table, curves=sized, hub_height="99 m").hub_height) == [99, 99]


@pytest.mark.parametrize(
    ("header", "values", "meaning"),
    [
        ("H", [120, 140], "hub height"),
        ("Tower height", 110, "hub height"),
        ("z", 120, "hub height"),
        ("Tip height (m)", 200, "hub height"),
        ("Rotor radius", 80, "rotor diameter"),
        ("R", 80, "rotor diameter"),
        ("Description", "Type A, hub: 117.0 m", "hub height"),
        ("Dia", 150_000, "rotor diameter"),
        ("WTG model", ["A", "B"], "turbine type"),
        ("Park name", ["A", "B"], "farm"),
        ("MW", 5, "rated power"),
    ],
)
def test_a_doubtful_column_is_named(load, sized, header, values, meaning):
    with pytest.warns(WakexrWarning, match=f"may hold the {meaning}") as caught:
        turbines = load(PAIR.assign(**{header: values}), curves=sized)
    assert repr(header) in str(caught[0].message)
    assert (turbines.hub_height[0], turbines.rotor_diameter[0]) == (95, 150)


def test_a_refusal_names_the_doubtful_column(load):
    with pytest.raises(InputError, match="hub height is missing.*'hub_height': 'H'"):
        load(PAIR.assign(H=100, D=150))
    assert load(PAIR.assign(H=100, D=150), columns={"hub_height": "H"}).hub_height[0] == 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("Status", ["Operational", "Decommissioned"] * 2, "'Decommissioned' in 2 of 4 rows"),
        ("operating", [True, True, True, False], "'False' in 1"),
        ("active", [1, 0, 1, 1], "'0' in 1"),
        ("Phase", ["built", "Under construction"] * 2, "'Under construction' in 2"),
        ("decommissioning_date", ["", "2019-05-01", "", ""], "2019-05-01"),
        ("planned", ["no", "yes", "no", "no"], "'yes' in 1"),
        ("Noise mode", [0, 0, 2, 0], "'2' in 1"),
        ("Yaw offset (deg)", [20, 0, 0, 0], "yaw="),
        ("Unit", "ft", "'ft' in 4"),
        ("availability", 0.97, "availability="),
        ("Air density [kg/m3]", 1.12, "air density"),
        ("elevation", [200, 310, 250, 260], "level ground"),
        ("hub_height_new", 140, "may hold the hub height"),
    ],
)
def test_what_the_studies_ignore_is_named(load, table, header, values, message):
    with pytest.warns(WakexrWarning, match=message) as caught:
        assert load(table.assign(**{header: values})).sizes["turbine"] == 4
    assert len(caught) == 1 and repr(header) in str(caught[0].message)


def test_harmless_columns_are_quiet(load, table):
    harmless = {
        "status": "In operation",
        "state": "TX",
        "operator": "Mode Energy",
        "phase": [1, 1, 2, 2],
        "yaw": 0,
        "availability": 100,
        "decommissioned": "",
        "Water depth (m)": [10, 20, 50, 60],
        "elevation": [3, 4, 5, 9],
        "tip_height": 180,
        "Monopile diameter": 8,
        "foundation type": [*"abab"],
        "hub_height_ft": table.hub_height / 0.3048,
        "Capacity factor": 0.45,
    }
    source = table.assign(**harmless).rename(columns={"hub_height_ft": "Hub ht (ft)"})
    assert load(source).notes == load(table).notes


def test_states_count_only_in_the_box_and_can_be_accepted(load, table):
    table = table.assign(status=["operating", "operating", "planned", "planned"])
    assert load(table, bbox=(6, 53, 6.6, 55)).sizes["turbine"] == 2
    assert load(table, columns={"status": None}).sizes["turbine"] == 4


def test_a_mast_among_the_turbines_is_named(load, table):
    with pytest.warns(WakexrWarning, match="'Met mast 1' counts as a turbine"):
        load(table.assign(id=["T1", "T2", "T3", "Met mast 1"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "title",
    [
        "Hub height: 120 m\nRotor diameter = 152 m",
        "# hub_height [m];120\n# rotor_diameter [m];152",
        "Layout B, 120 m hub height, rotor diameter of 152 m",
        "Nabenhöhe 120,0 m, Rotordurchmesser 152 m",
        "HH=393.7 ft, D=152",
    ],
)
def test_a_title_gives_the_sizes(load, sized, write, title):
    path = write("t.csv", f"{title}\n" + PAIR.to_csv(index=False))
    turbines = load(path, curves=sized)
    np.testing.assert_allclose(
        [turbines.hub_height[0], turbines.rotor_diameter[0]], [120, 152], 1e-5
    )
    with pytest.warns(WakexrWarning, match="title says.*hub height"):
        assert load(path, curves=sized, hub_height="99 m").hub_height[0] == 99


@pytest.mark.parametrize(
    "title",
    [
        "Hub heights: 120 or 140 m",
        "Hub height 120/140 m",
        "Neighbours have a hub height of 80 m",
        "Air density: 1.10 kg/m3",
        "Status: decommissioned",
        "Yaw misalignment: 8 degrees",
        "All heights in feet",
    ],
)
def test_other_titles_are_reported(load, sized, write, title):
    with pytest.warns(WakexrWarning, match=title):
        turbines = load(write("t.csv", f"{title}\n" + PAIR.to_csv(index=False)), curves=sized)
    assert turbines.hub_height[0] == 95


def test_cells_may_carry_their_units(load, table):
    spelt = table.assign(hub_height=["100.5 m", "100,5m", 110, "360.8924 ft"], rated_power="6 MW")
    np.testing.assert_allclose(load(spelt).hub_height, table.hub_height, 1e-6)
    assert list(load(spelt).rated_power) == [6] * 4


@pytest.mark.parametrize("header", ["Decommissioning date", "retirement_year", "Stilllegung"])
def test_decommissioning_dates_are_read_and_saved(load, table, header, tmp_path):
    turbines = load(table.assign(**{header: ["2145-06-15", "2146", "", "9999-12-31"]}))
    expected = np.array(["2145-06-15", "2146", "NaT", "NaT"], "M8[ns]")
    np.testing.assert_array_equal(turbines.decommissioning_date, expected)
    save(turbines, tmp_path / "again.csv")
    again = load(tmp_path / "again.csv")
    np.testing.assert_array_equal(again.decommissioning_date, expected)


def test_a_column_of_yes_and_no_holds_no_decommissioning_dates(load, table):
    source = table.assign(decommissioned=["no", "yes", "no", "no"])
    with pytest.warns(WakexrWarning, match="'yes' in 1 of 4 rows"):
        assert "decommissioning_date" not in load(source)
    with pytest.raises(InputError, match="leave the dates out"):
        load(source, columns={"decommissioning_date": "decommissioned"})
