"""With variables=, groups and loss matrices are worked out only if they are named."""

import numpy as np
import pytest
import xarray as xr
from cases import bare, make_air, make_turbines

import wakexr as wx
from wakexr.studies.engine import footprint, steps

AIR = make_air(wind_speed=xr.DataArray(np.linspace(6, 12, 48), dims="time"))


def test_thousands_of_farms_need_no_loss_matrix(monkeypatch):
    monkeypatch.setattr(footprint, "_room", lambda: (2e9, 2))
    index = np.arange(3000)
    turbines = make_turbines(index % 50 * 900, index // 50 * 900, index.astype(str))
    assert wx.energy(turbines, AIR, variables="farm_neighbour_loss").sizes["farm"] == 3000
    with pytest.raises(wx.InputError, match="variables="):
        wx.energy(turbines, AIR, variables="loss_matrix_by_sector")


@pytest.mark.slow
def test_leaving_parts_out_or_shortening_tasks_changes_no_value(monkeypatch):
    turbines = make_turbines([0, 900, 1800], 0, ["A", "B", "C"])
    whole = bare(wx.energy(turbines, AIR, prices="80 EUR/MWh"))
    monkeypatch.setattr(steps, "TASK_BYTES", 3000)
    for names in (["neighbour_loss", "power"], ["loss_matrix_value"], ["net_energy_by_sector"]):
        part = wx.energy(turbines, AIR, prices="80 EUR/MWh", variables=iter(names))
        xr.testing.assert_allclose(bare(part), whole[names], rtol=1e-12)
    assert max(wx.energy(turbines, AIR).power.chunksizes["time"]) == 5
