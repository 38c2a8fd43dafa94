"""Internal model control of K exp(-L s) / (T s^m + 1) (Valério 2005, 5.28-5.35, rederived)."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from fracblocks.design import specifications as asks
from fracblocks.design.arguments import frequency
from fracblocks.design.process import Process
from fracblocks.design.reaction import reaction_curve
from fracblocks.design.result import BlockData, Design, first_to_succeed, pid_block
from fracblocks.design.specifications import Specification
from fracblocks.errors import FracblocksError
from fracblocks.identify import TimeData
from fracblocks.systems.arguments import one_of
from fracblocks.systems.frequency import Ratio
from fracblocks.systems.norms import peak
from fracblocks.systems.quasipolynomial import Quasipolynomial, snap
from fracblocks.systems.transfer import FractionalTF, term

FORMS = ("pade", "series", "no-lag", "pid", "pid-creeping")

_HIGHEST_SENSITIVITY = 2.0


class _Model(NamedTuple):
    gain: float
    time_constant: float
    order: float
    dead_time: float

    @property
    def tf(self) -> FractionalTF:
        lag = term(self.time_constant, power=self.order) + 1
        return term(self.gain, delay=self.dead_time) / lag


def imc(plant: Any, *, filter_time: float | None = None, form: str = "pade") -> Design:
    """The controller that makes the closed loop exp(-L s) / (filter_time s + 1), or nearly.

    A plant that is not K exp(-L s) / (T s^m + 1) is fitted by one. With k = 1 / (K (filter_time +
    L)), the `form` is one of:

    - "pade": k (L/2 + 1/s + T s^(m-1) + (T L/2) s^m) / (Tf s + 1), from a Padé dead time;
    - "series": k (1/s + T s^(m-1)), from the dead time 1 - L s;
    - "no-lag": "pade" without its lag Tf;
    - "pid": "no-lag" without s^(m-1), which makes it a fractional PID;
    - "pid-creeping": "no-lag" without 1/s, a fractional PID too, which is slow to settle.

    The default `filter_time` is L or a fifth of the plant's lag, whichever is longer, raised until
    the sensitivity peaks below 2.
    """
    form = one_of(form, "form", FORMS)
    process = Process(reaction_curve(plant) if isinstance(plant, TimeData) else plant)
    gain = process.require_settling("internal model control")
    exact = _as_it_stands(process, gain)
    model = exact or _fitted(process, gain)
    notes = () if exact else (f"The internal model is {model.tf}.",)
    if filter_time is None:
        base = max(model.dead_time, model.time_constant ** (1 / model.order) / 5) or 1.0
        tries = [float(f"{base * 1.5**k:.3g}") for k in range(14)]
    else:
        tries = [frequency(filter_time, "filter_time")]
    return first_to_succeed(lambda time: _design(process.tf, model, time, form, notes), tries)


def _design(
    plant: FractionalTF, model: _Model, filter_time: float, form: str, notes: tuple[str, ...]
) -> Design:
    terms = _terms(model, filter_time, form)
    controller = FractionalTF(Quasipolynomial.of(terms.values(), terms))
    block = _as_pid(terms)
    if form == "pade" and model.dead_time:
        lag = filter_time * model.dead_time / (2 * (filter_time + model.dead_time))
        controller, block = controller / (term(lag, power=1) + 1), None
    sensitivity = 1 / (1 + controller * plant)
    stable = asks.stability(controller, plant)
    highest = peak(Ratio(sensitivity.num, sensitivity.den))[0] if stable.met else math.inf
    return Design(
        "Internal model control",
        controller,
        dict(block[1]) if block else {"filter_time": filter_time},
        (stable, Specification("sensitivity peak", highest, upper=_HIGHEST_SENSITIVITY)),
        plant,
        block or ("TransferFunction", {"tf": controller.expression}),
        {"filter_time": filter_time, "form": form} | model._asdict(),
        notes,
    )


def _terms(model: _Model, filter_time: float, form: str) -> dict[float, float]:
    """The controller without its lag, as a coefficient for each power of s."""
    k = 1 / (model.gain * (filter_time + model.dead_time))
    half = 0.0 if form == "series" else model.dead_time / 2
    terms: dict[float, float] = defaultdict(float)
    terms[0.0] += k * half
    terms[model.order] += k * half * model.time_constant
    # Only a term for which a PID has no room is dropped.
    crowded = model.order < 1 or (model.order > 1 and half > 0)
    if form == "pid-creeping" and model.order >= 1:
        message = f'this needs an order below 1, and the plant has {model.order:.4g}; use "pid"'
        raise FracblocksError(message, parameter="form")
    if form != "pid-creeping":
        terms[-1.0] += k
    if form != "pid" or not crowded:
        terms[snap(model.order - 1)] += k * model.time_constant
    return {power: coefficient for power, coefficient in terms.items() if coefficient}


def _as_pid(terms: dict[float, float]) -> BlockData | None:
    integrals, derivatives = [p for p in terms if p < 0], [p for p in terms if p > 0]
    if len(integrals) > 1 or len(derivatives) > 1:
        return None
    lam, mu = -min(integrals, default=-1.0), max(derivatives, default=1.0)
    return pid_block(terms.get(0.0, 0), terms.get(-lam, 0), lam, terms.get(mu, 0), mu)


def _as_it_stands(process: Process, gain: float) -> _Model | None:
    num, den = process.tf.num.terms, process.tf.den.terms
    if len(num) > 1 or len(den) > 2 or any(m.factors for _, m in num + den):
        return None
    if any(monomial.delay for _, monomial in den):
        return None
    if len(den) == 1:
        return _Model(gain, 0.0, 1.0, process.dead_time)
    return _Model(gain, den[0][0] / den[1][0], den[0][1].power, process.dead_time)


def _fitted(process: Process, gain: float) -> _Model:
    """The nearest model in log gain and phase, up to where a loop could cross over."""
    from scipy.optimize import least_squares

    centre = math.log(process.corner or process.speed)
    x = centre + np.linspace(-3, 3, 120)
    logs = process.logs(x) - math.log(abs(gain))
    kept = np.maximum.accumulate(-logs.imag) < 0.8 * np.pi
    kept[:20] = True
    x, logs = x[kept] - centre, logs[kept]

    def misfit(values: Any) -> Any:
        corner, order, lag = values
        error = (
            logs + np.log(1 + np.exp(order * (x - corner + 0.5j * np.pi))) + 1j * lag * np.exp(x)
        )
        return np.concatenate([error.real, error.imag])

    least = process.dead_time * math.exp(centre)
    bounds = [-6, 0.1, least], [6, 1.95, math.inf]
    corner, order, lag = least_squares(misfit, [0, 1, least + 0.1], bounds=bounds).x.tolist()
    order, lag = round(order, 3), (lag if lag > least + 1e-4 else least)
    return _Model(gain, math.exp(-order * (centre + corner)), order, lag / math.exp(centre))
