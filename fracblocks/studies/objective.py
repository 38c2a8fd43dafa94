"""What a tuning aims at: a cost and limits, over the model and its variants."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fracblocks import expressions
from fracblocks.engine.result import Result
from fracblocks.errors import (
    FracblocksError,
    SimulationError,
    listing,
    located,
    quote,
    unknown,
)
from fracblocks.model.model import Model
from fracblocks.studies.cases import plan
from fracblocks.studies.gauge import FIGURES, Gauge
from fracblocks.studies.job import Case, Chunks, Outcome, Tick, simulate, worked
from fracblocks.studies.loops import AT_LEAST
from fracblocks.systems.arguments import number, one_of

Cost = str | Callable[[Result], float]

MAX_VARIANTS = 1000

_UNSTABLE = 1e6
"""The excess of a loop that has no margins."""
_KICK = 1e4
"""What an infinite effort counts as, in times its limit."""


class Score(NamedTuple):
    """The lower is the better, field by field: a run that ends, then the limits, then the cost."""

    unfinished: float
    """Above 1 for a run that failed, and the more so the earlier it did."""
    excess: float
    cost: float

    def scalar(self, scale: float) -> float:
        """One number in the same order, for an optimiser. `scale` is a typical cost."""
        if self.unfinished:
            return 1e4 * self.unfinished
        cost = math.asinh(max(-1e300, min(self.cost / scale, 1e300)))
        return 1e3 + math.log1p(min(self.excess, 1e300)) + 1e-6 * cost if self.excess else cost


class Trial(NamedTuple):
    score: Score
    outcomes: list[Outcome]
    """The model's own, and then those of the variants up to any that failed."""
    figures: dict[str, float]
    """The worst of each over the variants; none if a run failed."""


class Objective:
    """Scores a case. It runs in the workers, so that only the score has to come back."""

    def __init__(
        self,
        model: Model,
        cost: Cost = "itae",
        limits: Mapping[str, float] | None = None,
        variants: Any = None,
        combine: str = "worst",
        **aims: Any,
    ) -> None:
        self.cost, self.limits = cost, _limits({} if limits is None else limits)
        self._names = {} if callable(cost) else _names(cost)
        self.needed = self.limits.keys() | self._names.values()
        self.combine = one_of(combine, "combine", ("worst", "mean"))
        self.variants = [{}, *_variants(model, variants)]
        self.gauges = [Gauge(model.with_parameters(v), self.needed, **aims) for v in self.variants]

    def __call__(self, model: Model, case: Case) -> Chunks[Score]:
        return (yield from self._trial(model, case)).score

    def trial(self, model: Model, case: Case, tick: Tick) -> Trial:
        return worked(self._trial(model, case), tick)

    def _trial(self, model: Model, case: Case) -> Chunks[Trial]:
        outcomes: list[Outcome] = []
        readings, scores = [], []
        for k, (variant, gauge) in enumerate(zip(self.variants, self.gauges, strict=True)):
            values = variant | case
            outcome = yield from simulate(model, values, gauge.probes, k, len(self.variants))
            outcomes.append(outcome)
            if outcome.error or outcome.result is None:
                ended = outcome.error.time if isinstance(outcome.error, SimulationError) else 0
                reached = ended / (gauge.grid.stop or 1)
                return Trial(Score(3 - reached, 0.0, math.inf), outcomes, {})
            readings.append(gauge.read(model, values, outcome.result))
            scores.append(self._score(gauge, outcome.result, readings[-1]))
        if len(scores) == 1:
            return Trial(scores[0], outcomes, readings[0])
        unfinished, excess, costs = zip(*scores, strict=True)
        cost = max(costs) if self.combine == "worst" else sum(costs) / len(costs)
        return Trial(Score(max(unfinished), sum(excess), cost), outcomes, _worst(readings))

    def keeps(self, key: str, value: float) -> bool:
        """Whether a figure is within its limit."""
        return value >= self.limits[key] if key in AT_LEAST else value <= self.limits[key]

    def _score(self, gauge: Gauge, result: Result, figures: Mapping[str, float]) -> Score:
        """What is never reached, or is infinite, is graded so as to lead the search away."""
        if not figures.get("stable", True):
            growth = math.log1p(max((np.abs(y).max() for y in result.values()), default=0))
            return Score(0, _UNSTABLE * (1 + growth), math.inf)
        values = {key: figures[key] for key in self.needed}
        for key in ("rise_time", "settling_time"):
            if math.isnan(values.get(key, 0)):
                late = max(gauge.grid.stop - gauge.aim.start, self.limits.get(key, 0))
                values[key] = 1.01 * late + figures["iae"]
        if values.get("effort") == math.inf:
            values["effort"] = _KICK * (abs(self.limits.get("effort", 0)) or 1)
        excess = sum(
            abs(values[key] - limit) / (abs(limit) or 1)
            for key, limit in self.limits.items()
            if not self.keeps(key, values[key])
        )
        cost = self._cost(result, values)
        return Score(0, excess, cost) if math.isfinite(cost + excess) else Score(1, 0.0, math.inf)

    def _cost(self, result: Result, values: Mapping[str, float]) -> float:
        if callable(self.cost):
            cost: Any = self.cost(result)
        elif self.cost in self._names:
            return values[self._names[self.cost]]
        else:
            try:
                names = {typed: values[key] for typed, key in self._names.items()}
                cost = expressions.evaluate(self.cost, names)
            except FracblocksError:  # an overflow, or a root of a negative number
                return math.inf
        if not isinstance(np.asarray(cost, dtype=object).squeeze()[()], Real):
            raise FracblocksError(f"the cost must be one real number, not {quote(cost)}")
        return float(np.squeeze(cost))


def _worst(readings: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """A figure that any variant lacks is nan."""
    return {
        key: float((np.min if key in ("stable", *AT_LEAST) else np.max)([r[key] for r in readings]))
        for key in readings[0]
    }


def _variants(model: Model, variants: Any) -> list[Case]:
    if variants is None or (isinstance(variants, list | tuple | Mapping) and not variants):
        return []
    with located(parameter="variants"):
        if len(cases := plan(model, variants)) > MAX_VARIANTS:
            raise FracblocksError(f"{len(cases)} are more than the limit of {MAX_VARIANTS}")
    return cases


def _names(cost: Any) -> dict[str, str]:
    """The figure that each name in a formula stands for."""
    if not isinstance(cost, str):
        raise FracblocksError(
            f'the cost is a formula such as "itae", or a function of a result, not {quote(cost)}'
        )
    if not (names := {name: _figure(name) for name in expressions.parse(cost).names}):
        raise FracblocksError(f"the cost {quote(cost)} reads none of {listing(FIGURES, 20)}")
    return names


def _figure(name: str) -> str:
    if str(name).lower() not in FIGURES:
        raise FracblocksError(
            unknown("metric", name, FIGURES, f"choose from {listing(FIGURES, 20)}")
        )
    return name.lower()


def _limits(limits: Any) -> dict[str, float]:
    if not isinstance(limits, Mapping):
        raise FracblocksError(f"limits are given by name, as overshoot = 5, not {quote(limits)}")
    return {_figure(key): number(limit, f"the limit on {key}") for key, limit in limits.items()}
