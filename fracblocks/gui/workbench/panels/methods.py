"""The methods of the Tune panel, and the rows of its form that each one has."""

from __future__ import annotations

from typing import Any, NamedTuple

from fracblocks.gui.workbench.frame import study
from fracblocks.gui.workbench.frame.editors import (
    Assignments,
    Menu,
    Number,
    NumberOrName,
    OpenMenu,
    Pair,
    Words,
)
from fracblocks.gui.workbench.frame.form import Form

WEIGHTS = ("disturbance", "noise", "output", "effort")
LIMITS = {f"most {key}": key for key in study.METRICS}
"""The rows that limit a metric. Their keys are not the metrics', since "peak" is Crone's too."""

_COSTS = ("itae", "iae", "ise", "itse", "settling_time", "itae + overshoot / 10")
_FIVE = "crossover phase_margin noise_frequency noise_gain disturbance_frequency disturbance_gain"
_NORM = f"{' '.join(WEIGHTS)} order poles zeros limits seed"


class Method(NamedTuple):
    title: str
    rows: str
    slow: bool = True
    """Whether it reports its progress."""


METHODS = {
    "pid_specifications": Method("Five specifications", _FIVE),
    "pid_rules": Method("Rule tables", "rule_set", slow=False),
    "ziegler_nichols": Method("Ziegler-Nichols", "", slow=False),
    "imc": Method("Internal model", "filter_time form", slow=False),
    "crone1": Method("Crone 1st gen.", "crossover phase_margin gain_range band n", slow=False),
    "crone2": Method("Crone 2nd gen.", "crossover phase_margin gain_range n integrators"),
    "crone3": Method(
        "Crone 3rd gen.",
        "crossover peak damping spread variants tolerance tilt n integrators",
    ),
    "h2": Method("H2", _NORM),
    "hinf": Method("H-infinity", _NORM),
}
ROWS = tuple(dict.fromkeys(key for method in METHODS.values() for key in method.rows.split()))


class _Plants(Words):
    def read(self, text: str) -> Any:
        return [part.strip() for part in text.split(";") if part.strip()]


def add_design_rows(form: Form) -> None:
    """All but the seed, which the optimisation has too."""

    def number(
        key: str, title: str, help: str, default: str = "automatic", rare: bool = False
    ) -> None:
        form.add(key, title, Number(default), help, rare=rare)

    number("crossover", "Crossover (rad/s)", "Where the loop's gain is 1.")
    number("phase_margin", "Phase margin (°)", "At the crossover.", "60")
    number("noise_frequency", "Noise at (rad/s)", "The frequency of the noise.")
    number("noise_gain", "Noise gain (dB)", "The most of |L / (1 + L)| there.", "-10")
    number("disturbance_frequency", "Load at (rad/s)", "The frequency of disturbances.")
    number("disturbance_gain", "Load gain (dB)", "The most of |1 / (1 + L)| there.", "-20")
    sets = {None: "automatic", 1: "1: margin 38°", 2: "2: margin 57°"}
    form.add("rule_set", "Rule set", Menu(sets), "Both aim at a crossover of 0.5 rad/s.")
    number("filter_time", "Filter time (s)", "The time constant of the closed loop.")
    forms = Menu(("pade", "series", "no-lag", "pid", "pid-creeping"))
    form.add("form", "Form", forms, 'The forms "pid" and "pid-creeping" are fractional PIDs.')
    form.add(
        "gain_range", "Gain range", Pair("0.5, 2"), "The factors by which the gain may change."
    )
    number("peak", "Peak (dB)", "The resonance of the nominal closed loop.", "2")
    number("damping", "Damping", "The damping ratio to aim at, in place of a peak.", "not set")
    number("spread", "Spread", "The share by which the plant's numbers may move.", "0.2")
    help = "Other plants that must be held, with ; between them, in place of the spread."
    form.add("variants", "Other plants", _Plants("from the spread"), help)
    weighed = "the load", "the noise", "the output", "the control"
    for key, title, what in zip(
        WEIGHTS, ("Load", "Noise", "Output", "Effort"), weighed, strict=True
    ):
        help = f"A transfer function that weighs {what}. Once any is given, the others are 1."
        form.add(key, f"{title} weight", Words("automatic"), help)
    form.add("limits", "Peak limits", Assignments("S = 6, T = 3"), "In dB, on S, T, PS and CS.")
    form.add("band", "Band", Pair("automatic"), "That of the Crone filter, in rad/s.", rare=True)
    for key, title, help in (
        ("n", "Size n", "The number of zeros."),
        ("integrators", "Integrators", "How many the controller has."),
        (
            "tolerance",
            "Tolerance",
            "How far the peak or the damping of the other plants may be off.",
        ),
        ("tilt", "Tilt", "The imaginary part of the order; 0 is the second generation."),
        ("order", "Order", "The controller is a ratio of polynomials in s^order."),
        ("poles", "Poles", "The degree of its denominator."),
        ("zeros", "Zeros", "The degree of its numerator."),
    ):
        number(key, title, help, rare=True)


def add_search_rows(form: Form) -> None:
    help = "The metric to make least, or a formula of several."
    form.add("cost", "Cost", OpenMenu("itae", _COSTS), help)
    study.add_scope(form)
    for row, key in LIMITS.items():
        title, rare = study.METRICS[key], key not in ("overshoot", "settling_time")
        most = Number("no limit")
        form.add(row, title[0].upper() + title[1:], most, "The most that it may be.", rare=rare)
    for key, title, editor, help in (
        ("reference", "Reference", NumberOrName("automatic"), "A number, or a block to follow."),
        ("start", "Start (s)", Number("automatic"), "The time from which metrics count."),
        ("evaluations", "Most runs", Number("200 each"), "200 for each parameter if not set."),
    ):
        form.add(key, title, editor, help, rare=True)
