"""Tuning the voltage regulator, beside scipy over python-control: `python benchmarks/tuning.py`.

Both searches have the same bounds, start and number of trials, on one core, set-up included.
The peer puts Oustaloup filters of 7 pairs in place of the fractional powers. Both winners are then
judged alike, on the exact loop, since a search that is quick but poor has gained nothing.
"""

import time

import control
import numpy as np
from scipy.optimize import differential_evolution
from timing import report

import fracblocks as fb

TRIALS, SEEDS, PAIRS, BAND = 1000, (0, 1, 2), 7, (1e-2, 1e3)
MODEL = fb.load("regulator")
BOUNDS = MODEL.studies["tune"]["parameters"]
T = np.linspace(0, 2, 401)
PLANT = np.polymul(np.polymul([0.1, 1], [0.4, 1]), [1, 1])
SENSOR = [0.01, 1]


def power(order):
    """s^order as two polynomials: a whole power, times Oustaloup's filter for the rest."""
    whole = round(order)
    rest, (low, high) = order - whole, BAND
    zeros, poles = (
        low * (high / low) ** ((np.arange(PAIRS) + (1 + sign * rest) / 2) / PAIRS)
        for sign in (-1, 1)
    )
    num, den = high**rest * np.poly(-zeros), np.poly(-poles)
    return np.append(num, [0] * max(whole, 0)), np.append(den, [0] * max(-whole, 0))


def peer_cost(values):
    """The loop is closed on the polynomials, which is quicker than python-control's algebra."""
    kp, ki, lam, kd, mu = values
    (a, b), (c, d), times = power(-lam), power(mu), np.convolve
    num = 10 * np.polyadd(np.polyadd(kp * times(b, d), ki * times(a, d)), kd * times(c, b))
    den = np.polyadd(times(times(b, d), times(PLANT, SENSOR)), num)
    y = control.step_response(control.tf(times(num, SENSOR), den), T).outputs
    return np.nan_to_num(np.trapezoid(T * np.abs(1 - y), T), nan=1e9)


def peer(seed):
    start = [MODEL.blocks["pid"].value_of(name.removeprefix("pid.")) for name in BOUNDS]
    size = 8 * len(BOUNDS)
    found = differential_evolution(
        peer_cost,
        list(BOUNDS.values()),
        x0=start,
        popsize=8,
        maxiter=TRIALS // size - 1,
        tol=0,
        polish=False,
        rng=seed,
    )
    return dict(zip(BOUNDS, found.x, strict=True))


def ours(seed):
    return fb.tune(
        "regulator", evaluations=TRIALS, seed=seed, executor=1, progress=False
    ).parameters


def exact_cost(parameters):
    """By Laplace inversion, which neither search has used."""
    t = np.linspace(0, 2, 4001)
    y = fb.analysis.step_response(MODEL.linearize("r", "y", parameters=parameters), t).y
    return np.trapezoid(t * np.abs(1 - y), t)


def main():
    found = {}
    MODEL.simulate()  # which may have to compile
    for search in (ours, peer):
        began = time.process_time()
        winners = [search(seed) for seed in SEEDS]
        seconds = (time.process_time() - began) / len(SEEDS)
        found[search] = seconds, ", ".join(f"{exact_cost(winner):.5f}" for winner in winners)
    details = "; ".join(
        f"{name} {found[search][0]:.2f} s of CPU, ITAE {found[search][1]}"
        for name, search in (("ours", ours), ("the peer", peer))
    )
    title = f"A tuning of {TRIALS} trials, against differential_evolution over python-control"
    report(title, found[peer][0] / found[ours][0], details, at_least=5)


if __name__ == "__main__":
    main()
