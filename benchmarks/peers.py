"""fracblocks beside PathSim, python-control and pycaputo, in one process.

Our times cover all of `simulate`: checking, scheduling, the run and the result.
With a file name as its argument it plots error against time instead.
"""

import sys

import control
import numpy as np
import pathsim
from pathsim import blocks
from pathsim.solvers import RK4
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import PECE
from pycaputo.stepping import evolve
from pymittagleffler import mittag_leffler
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag
from timing import agree, best_of, report

import fracblocks as fb
from fracblocks.plotting import finish, new_figure

KP, KI, LAM, KD, MU, LIMIT = 4.0, 3.0, 0.9, 1.0, 0.6, 3.0
PLANT = (
    np.array([[0.0, 1], [-1, -2]]),
    np.array([[0.0], [1]]),
    np.array([[1.0, 0]]),
    np.zeros((1, 1)),
)
STOP = 10.0


def pid_loop():
    """A fractional PID by Crone filters of 7 pairs, a saturation and a second-order plant."""
    model = fb.Model(step=1e-3, stop=STOP)
    model.add("r", fb.Step())
    model.add("e", fb.Sum("+-"), ["r", "plant"])
    model.add("pid", fb.FractionalPID(KP, KI, LAM, KD, MU, method="crone"), ["e"])
    model.add("limit", fb.Saturation(-LIMIT, LIMIT), ["pid"])
    model.add("plant", fb.Plant("1 / (s^2 + 2 s + 1)"), ["limit"])
    model.add("y", fb.Scope(), ["plant"])
    return model


def controller_matrices():
    """The same controller for the peers, as one state space, from Oustaloup's formula."""
    parts = []
    for gain, order in ((KI, -LAM), (KD, MU)):
        zeros, poles = (
            1e-3 * 1e6 ** ((2 * np.arange(1, 8) - 1 + sign * order) / 14) for sign in (-1, 1)
        )
        direct = gain * 1e3**order
        residues = [direct * np.prod(zeros - p) / np.prod(poles[poles != p] - p) for p in poles]
        parts.append((np.diag(-poles), residues, direct))
    a, c, d = zip(*parts, strict=True)
    return block_diag(*a), np.ones((14, 1)), np.hstack(c)[None], np.array([[KP + sum(d)]])


def loop_rates():
    a, b, c, d = controller_matrices()

    def rates(_t, x, *_):
        error = 1 - x[14]
        u = min(max(c[0] @ x[:14] + d[0, 0] * error, -LIMIT), LIMIT)
        return np.concatenate([a @ x[:14] + b[:, 0] * error, [x[15], u - x[14] - 2 * x[15]]])

    return rates


def with_pathsim(step, stop):
    r, e, limit = blocks.Constant(1.0), blocks.Adder("+-"), blocks.Clip(-LIMIT, LIMIT)
    pid, plant, scope = (
        blocks.StateSpace(*controller_matrices()),
        blocks.StateSpace(*PLANT),
        blocks.Scope(),
    )
    pairs = [(r, e[0]), (e, pid), (pid, limit), (limit, plant), (plant, e[1], scope)]
    wires = [pathsim.Connection(*pair) for pair in pairs]
    simulation = pathsim.Simulation(
        [r, e, pid, limit, plant, scope], wires, dt=step, Solver=RK4, log=False
    )
    simulation.run(stop)
    return scope.read()[1][0][: round(stop / step) + 1]


def with_control(times, tolerance, method):
    system = control.nlsys(loop_rates(), lambda _t, x, *_: x[14], inputs=0, outputs=1, states=16)
    options = {"rtol": tolerance, "atol": tolerance * 1e-3}
    response = control.input_output_response(
        system, times, solve_ivp_method=method, solve_ivp_kwargs=options
    )
    return np.ravel(response.outputs)


def with_control_blocks(times, tolerance, method):
    """The loop as a block diagram, which is how a python-control user would build it."""
    pid = control.ss(*controller_matrices(), inputs="e", outputs="v")
    limit = control.nlsys(
        None, lambda _t, _x, v, _: np.clip(v, -LIMIT, LIMIT), inputs="v", outputs="u"
    )
    plant = control.ss(*PLANT, inputs="u", outputs="y")
    error = control.summing_junction(["r", "-y"], "e")
    system = control.interconnect([pid, limit, plant, error], inputs="r", outputs="y")
    options = {"rtol": tolerance, "atol": tolerance * 1e-3}
    response = control.input_output_response(
        system, times, 1.0, solve_ivp_method=method, solve_ivp_kwargs=options
    )
    return np.ravel(response.outputs)


def loop_reference(times):
    return solve_ivp(
        loop_rates(), (0, STOP), np.zeros(16), "DOP853", times, rtol=1e-13, atol=1e-15
    ).y[14]


def relaxation(steps):
    model = fb.Model(step=5 / steps, stop=5)
    model.add("x", fb.FractionalIntegrator(0.7, initial=1), ["rate"])
    model.add("rate", fb.Gain(-1), ["x"])
    model.add("y", fb.Scope(), ["x"])
    return model


def with_pycaputo(steps):
    stepper = PECE(
        ds=(CaputoDerivative(0.7),),
        control=make_fixed_controller(5 / steps, tstart=0.0, nsteps=steps),
        source=lambda _t, y: -y,
        y0=(np.ones(1),),
        corrector_iterations=1,
    )
    *_, last = (e for e in evolve(stepper, dtinit=5 / steps) if isinstance(e, StepCompleted))
    return relaxation_error(last.y[0], last.t)


def relaxation_error(y, t=5.0):
    return abs(y - mittag_leffler(-(t**0.7), 0.7, 1).real)


def against_pathsim():
    model = pid_loop()
    theirs, y = best_of(2, lambda: with_pathsim(1e-3, STOP))
    short, result = best_of(5, model.simulate)
    agree("PathSim", np.abs(result["y"] - y).max(), 1e-6)
    ours, _ = best_of(3, lambda: model.simulate(stop=100 * STOP))
    details = (
        f"{ours:.3f} µs a step over 10^6 steps, against {100 * theirs:.0f} µs over 10^4; "
        f"our 10^4 steps take {1e3 * short:.1f} ms with set-up, {theirs / short:.0f} times faster"
    )
    report("PID loop, per step, against PathSim RK4", 100 * theirs / ours, details, at_least=500)


def against_control():
    model, times = pid_loop(), np.linspace(0, STOP, 1001)
    exact = loop_reference(times)

    def first_within(bound, attempts):
        for setting, work in attempts:
            if (error := np.abs(work() - exact).max()) <= bound:
                return best_of(3, work)[0], error, setting
        raise SystemExit(f"no setting reaches an error of {bound:g}")

    ours, error, step = first_within(
        1e-6,
        ((0.01 / k, lambda k=k: model.simulate(step=0.01 / k)["y"][::k]) for k in (1, 2, 5, 10)),
    )
    for peer, form in (
        (with_control_blocks, "interconnected blocks"),
        (with_control, "one hand-written function"),
    ):
        for method in ("RK45", "LSODA"):
            theirs, their_error, tolerance = first_within(
                1e-6,
                (
                    (10.0**-k, lambda k=k, p=peer, m=method: p(times, 10.0**-k, m))
                    for k in range(3, 12)
                ),
            )
            details = (
                f"{1e3 * ours:.1f} ms (h = {step:g}, error {error:.1g}) against "
                f"{1e3 * theirs:.0f} ms (rtol = {tolerance:g}, error {their_error:.1g})"
            )
            what = f"PID loop to 1e-6 against python-control, {form}, {method}"
            report(what, theirs / ours, details, at_least=200)


def against_pycaputo():
    theirs, their_error = best_of(1, lambda: with_pycaputo(20_000))
    ours, result = best_of(9, relaxation(20_000).simulate)
    error = relaxation_error(result["y"][-1])
    agree("pycaputo", their_error, 1e-5)
    agree("the final error beside pycaputo's", error, their_error)
    details = (
        f"{1e3 * ours:.1f} ms (error {error:.1g}) against {theirs:.2f} s (error {their_error:.1g})"
    )
    report(
        "D^0.7 y = -y, 20,000 steps, against pycaputo PECE", theirs / ours, details, at_least=300
    )


def plot(path):
    figure, (left, right) = new_figure(1, 2, path=path, size=(10, 3.8))
    model, times = pid_loop(), np.linspace(0, STOP, 101)
    exact = loop_reference(times)

    def curve(panel, label, settings, error_of):
        points = [best_of(2, lambda s=setting: error_of(s)) for setting in settings]
        panel.loglog(*zip(*points, strict=True), "o-", label=label, markersize=4)

    def miss(y):
        return np.abs(y[:: (len(y) - 1) // 100] - exact).max()

    steps, tolerances = (0.1, 0.02, 5e-3, 1e-3, 2e-4, 5e-5), (1e-3, 1e-5, 1e-7, 1e-9)
    curve(left, "fracblocks", steps, lambda h: miss(model.simulate(step=h)["y"]))
    curve(left, "PathSim, RK4", (2e-3, 1e-3, 5e-4), lambda h: miss(with_pathsim(h, STOP)))
    for method in ("RK45", "LSODA"):
        label = f"python-control, {method}"
        curve(left, label, tolerances, lambda e, m=method: miss(with_control_blocks(times, e, m)))
    counts = (20, 60, 200, 2000, 20_000)
    curve(
        right, "fracblocks", counts, lambda n: relaxation_error(relaxation(n).simulate()["y"][-1])
    )
    curve(right, "pycaputo, PECE", counts, with_pycaputo)
    left.set(title="Crone PID, saturation and plant", ylabel="largest error")
    right.set(title="$D^{0.7} y = -y$", ylabel="error at t = 5")
    for panel in (left, right):
        panel.set_xlabel("wall time with set-up (s)")
        panel.legend(frameon=False)
    finish(figure, path)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        plot(sys.argv[1])
    else:
        against_pathsim()
        against_control()
        against_pycaputo()
