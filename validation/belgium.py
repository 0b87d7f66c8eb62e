"""The model against the meters of the Belgian cluster, in all months and in each half of them.

python validation/belgium.py        # the scores
python validation/belgium.py fit    # the one constant that is fitted to the meters
python validation/belgium.py calibrate
"""

import sys

import loaders as cases
import numpy as np

import wakexr as wx
from wakexr.air import stirring
from wakexr.core.units import dequantify

METHOD = {"direction_uncertainty": 8, "screen": False}
SCORES = ["hours", "pattern_error", "pattern_slope", "pattern_slope_error"]


def show(title, check):
    check = dequantify(check)
    print(title)
    rows = {"all": [check[name] for name in SCORES]}
    for label in check.stability.values:
        rows[label] = [check[f"{name}_by_stability"].sel(stability=label) for name in SCORES]
    for label, row in rows.items():
        hours, error, slope, spread = map(float, row)
        print(f"  {label:9}{hours:6.0f} h, error {error:5.2f}, slope {slope:.2f} ± {spread:.2f}")
    for suffix, sector in (("", "sector"), ("_by_stability", "class_sector")):
        measured, modelled = (check[f"{n}_pattern{suffix}"] for n in ("measured", "modelled"))
        slopes = (measured * modelled).sum(sector) / (modelled**2).sum(sector)
        scatter = float(((slopes - 1) ** 2).mean()) ** 0.5
        print(f"  slopes by {' and '.join(slopes.dims)} differ from 1 by {scatter:.2f}")


def fit(turbines, air, production):
    """The RESTORED that gives the stable hours a slope of 1. No other class depends much on it."""
    air, shares, slopes = (
        air.sel(time=dequantify(air).inverse_obukhov_length >= 1 / 500),
        (0, 0.5, 1),
        [],
    )
    for stirring.RESTORED in shares:
        check = wx.compare(turbines, wx.atmosphere(air), production, **METHOD, sectors=12)
        slopes.append(float(dequantify(check).pattern_slope))
        print(f"RESTORED = {stirring.RESTORED}: slope {slopes[-1]:.3f}")
    print(f"A slope of 1 is at {np.interp(1, slopes, shares):.2f}")


def calibrated(fit):
    for name in (f"pattern_{each}" for each in ("error", "slope")):
        for when in ("before", "after"):
            values = np.append(fit[f"{name}_{when}"], fit[f"{name}_by_stability_{when}"])
            print(name, when, values.round(2))
    for name in [*fit.constant.values, "neighbour_loss_fraction"]:
        print(f"{name} {fit[name]:.3f} ± {fit[f'{name}_error']:.3f}")
    others = ["neighbour_loss_fraction_before", "model_error", "adopted", "clock_offset"]
    print(fit[[*others, "direction_offset", "direction_uncertainty"]].to_pandas())


if __name__ == "__main__":
    turbines, air, production = cases.belgium()
    odd = air.time.dt.month % 2 == 1
    if sys.argv[1:] == ["fit"]:  # the even months have more stable hours
        fit(turbines, air.sel(time=~odd), production)
        sys.exit()
    if sys.argv[1:] == ["calibrate"]:
        calibrated(wx.to_cf(wx.calibrate(turbines, air, production)))
        sys.exit()
    for title, hours in (("All months", odd | ~odd), ("Even months", ~odd), ("Odd months", odd)):
        check = wx.compare(turbines, air.sel(time=hours), production, **METHOD)
        show(title, check)
    show("All months, screened", wx.compare(turbines, air, production, direction_uncertainty=8))
