"""One evaluation inside a user's optimiser: five new numbers, a short run, set-up included."""

import time
from unittest.mock import patch

import control
import numpy as np
import saturated_loop as loop
from scipy.integrate import odeint
from timing import agree, report
from tuning import PLANT, SENSOR, T, power

import fracblocks as fb
from fracblocks.model.replays import Replays

TIMES = np.linspace(0, 5, 501)


def regulator_by_control(kp, ki, lam, kd, mu):
    """As its users write it, with transfer functions."""
    pid = kp + ki * control.tf(*power(-lam)) + kd * control.tf(*power(mu))
    closed = control.feedback(pid * control.tf(10, PLANT), control.tf(1, SENSOR))
    return control.step_response(closed, T).outputs


def regulator_by_polynomials(kp, ki, lam, kd, mu):
    """With the loop closed by hand, which leaves python-control the response alone."""
    (a, b), (c, d), times = power(-lam), power(mu), np.convolve
    num = 10 * np.polyadd(np.polyadd(kp * times(b, d), ki * times(a, d)), kd * times(c, b))
    den = np.polyadd(times(times(b, d), times(PLANT, SENSOR)), num)
    return control.step_response(control.tf(times(num, SENSOR), den), T).outputs


def saturated_by_odeint(*gains):
    numbers = *loop.controller_modes(*gains), 0.0
    return odeint(loop.rates, np.zeros(16), TIMES, numbers, rtol=1e-5)[:, loop.OUTPUT]


def compare(what, model, centre, peer, bound, at_least):
    """The two take turns on the same numbers, so that a busy machine slows both."""
    draws = np.multiply(centre, np.random.default_rng(0).uniform(0.9, 1.1, (200, 5))).tolist()
    ours, theirs, apart = [], [], 0.0
    for batch in range(0, len(draws), 20):
        answers = []
        for times, work in (
            (ours, lambda *x: model.simulate(dict(zip(loop.NAMES, x, strict=True)))["y"]),
            (theirs, peer),
        ):
            for gains in draws[batch : batch + 20]:
                start = time.process_time()
                answers.append(work(*gains))
                times.append(time.process_time() - start)
        apart = max(apart, np.abs(np.subtract(answers[:20], answers[20:])).max())
    agree(what, apart, bound)
    details = f"{1e3 * np.median(ours):.2f} ms against {1e3 * np.median(theirs):.1f} ms"
    details += f"; all the answers agree within {apart:.1g}"
    report(what, np.median(theirs) / np.median(ours), details, at_least=at_least)


if __name__ == "__main__":
    regulator, centre = fb.load("regulator"), (1.3, 0.5, 1.1, 0.25, 1.2)
    # The peer's filters stand for the exact powers only to about 1 %.
    compare(
        "The regulator, against python-control", regulator, centre, regulator_by_control, 0.02, 5
    )
    what = "The same, with the peer's loop closed on polynomials"
    compare(what, regulator, centre, regulator_by_polynomials, 0.02, 5)
    what, model = "The saturated loop, against odeint", loop.saturated_loop(step=0.01, stop=5)
    compare(what, model, loop.GAINS, saturated_by_odeint, 1e-4, 10)
    with patch.object(Replays, "learn", lambda *_: None):
        what = "The regulator, with its PID built again as if it could not be replayed"
        compare(what, fb.load("regulator"), centre, regulator_by_control, 0.02, None)
