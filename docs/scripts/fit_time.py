"""Draws docs/images/fit-time.png from the first example of docs/identification.md."""

from pathlib import Path

import numpy as np

from fracblocks import tf
from fracblocks.analysis import forced_response
from fracblocks.identify import fit_time

t = np.arange(300.0)
u = 20 + 30.0 * (t >= 20) - 15.0 * (t >= 170)
y = 35 + forced_response(tf("0.8 / (25 s^0.85 + 1) * exp(-6 s)"), t, u - 20, hold="zero").y
y += np.random.default_rng(0).normal(0, 0.2, t.size)
figure = fit_time(t, u, y, "K/(T s^a + 1) * exp(-L s)").plot()
figure.savefig(Path(__file__).parents[1] / "images" / "fit-time.png", dpi=80)
