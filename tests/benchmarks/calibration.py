"""The table of docs/calibration.md: how well wx.calibrate finds a known, synthetic atmosphere.

python tests/benchmarks/calibration.py [numbers of the atmospheres, from 0]
"""

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from metered_case import TRUTHS, case

import wakexr as wx

SEEDS = 5

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for number, (name, truth) in enumerate(TRUTHS.items()):
        if sys.argv[1:] and str(number) not in sys.argv:
            continue
        rows = []
        for seed in 300 + number * SEEDS + np.arange(SEEDS):
            *inputs, true = case(seed, **truth)
            fit = wx.to_cf(wx.calibrate(*inputs))
            loss = [fit[f"neighbour_loss_fraction{end}"] for end in ("_before", "", "_error")]
            rows.append([loss[0] / true - 1, loss[1] / true - 1, loss[2] / true])
            others = ["adopted", "direction_uncertainty", "direction_offset", "clock_offset"]
            shown = [f"{n} {float(fit[n]):.2f}" for n in [*fit.constant.values, *others]]
            print(
                seed, "{:+.1%} {:+.1%} ± {:.1%}".format(*map(float, rows[-1])), *shown, flush=True
            )
        before, after, error = np.array(rows, float).T
        print(
            f"| {name} | {before.mean():+.1%} | {after.mean():+.1%} | {abs(after).max():.1%} | "
            f"{error.mean():.1%} | {(abs(after) < 2 * error).sum()} of {SEEDS} |"
        )
