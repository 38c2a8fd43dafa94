"""A diagram with its linear operations kept as such. The blocks build it as they build a run."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.blocks.variable import VariableOrder, WithDefinition
from fracblocks.engine.assembly import assemble
from fracblocks.engine.graph import Graph, Node
from fracblocks.engine.net import Net
from fracblocks.engine.realisation import require_causal
from fracblocks.engine.signal import Signal
from fracblocks.errors import BlockPath, FracblocksError
from fracblocks.kernels.kernel import Floats, Input, Kernel, Matrix, Output
from fracblocks.kernels.radau import Sections
from fracblocks.model.compiler import first_of, solver_grid
from fracblocks.model.flatten import Flat
from fracblocks.model.runnable import Runnable
from fracblocks.model.scopes import names_at
from fracblocks.systems.factory import tf
from fracblocks.systems.matrices import polynomials
from fracblocks.systems.networks import digital
from fracblocks.systems.networks.links import Digital, Sampler
from fracblocks.systems.sampled import SampledTF
from fracblocks.systems.transfer import FractionalTF, term

Key = tuple[BlockPath, str, int]
"""A block, a kind of part in it, and which of those: a name that lasts from build to build."""


class Keys:
    """Gives each part its key, in the order of building."""

    def __init__(self) -> None:
        self._counts = Counter[tuple[BlockPath, str]]()

    def next(self, owner: BlockPath, kind: str) -> Key:
        self._counts[owner, kind] += 1
        return owner, kind, self._counts[owner, kind]


class FirstValue(Kernel):
    """Stands for the value that a signal had at t = 0."""

    u: Input
    y: Output


class MovingDelay(Kernel):
    """Stands for a dead time that is a signal."""

    u: Input
    time: Input
    y: Output
    longest: float


class Sketch(Graph):
    """A model's graph, in which a weight may be a filter or a sampler.

    `original` is the model without taps, in whose names any problem is told.
    """

    def __init__(self, model: Runnable, original: Runnable) -> None:
        # Under the solver "gl" every block would count as sampled.
        super().__init__(replace(solver_grid(model.solver, names_at(model)), method="radau5"))
        problems: list[FracblocksError] = []
        self.blocks = Flat(model, problems).blocks
        self.starts: dict[int, float] = {}
        """The initial value of each filter's output."""
        built = {path: replace(p, block=_type_a(p.block)) for path, p in self.blocks.items()}
        self.outputs = assemble(built, self, model.folder or Path(), problems, SymbolicNet)
        if problems:
            raise first_of(original.compile().problems or problems)
        keys = Keys()
        self.keys: dict[int | Node, Key] = {}
        """Those of the kernels, the filters' outputs and the blocks' outputs."""
        for node in self.nodes:
            self.keys[node] = keys.next(node.owner, type(node.kernel).__name__)
        ports = (c for port in self.outputs.values() for y in port for e in y.elements for c in e)
        for kind, channels in (("filter", self.starts), ("output", ports)):
            self.keys |= {channel: keys.next(self.owners[channel], kind) for channel in channels}

    def is_continuous(self, owner: BlockPath) -> bool:
        """Whether it is a variable-order block that samples only because the solver does."""
        block = self.blocks[owner].block
        return isinstance(block, VariableOrder) and (block.sample_time, block.memory) == (None,) * 2


def _type_a(block: Any) -> Any:
    """At a constant order each definition is type A or its inverse D, which are single kernels."""
    if not isinstance(block, WithDefinition):
        return block
    twin = block.replace()
    twin._values = {**block.given, "definition": "D" if block.definition in ("D", "E") else "A"}
    return twin


class SymbolicNet(Net):
    """Keeps each linear operation as a transfer function, in s or on a sampled clock in z."""

    graph: Sketch
    every: float | None = None
    """The sample time; None in continuous time."""

    def sampled(self, sample_time: float | None = None) -> Self:
        clock = super().sampled(sample_time)
        clock.every = None if self.graph.is_continuous(self.owner) else sample_time or clock.h
        return clock

    def following(self) -> Self:
        return self.sampled()

    def sample(self, u: Signal) -> Signal:
        return self._linked(Sampler(self.every), u) if self.every else u

    def just_before(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        if self.every:
            return self.steps_ago(1, u, initial)
        return self._linked(Sampler(self.h, before=True), u, initial)

    def first_value(self, u: Signal) -> Signal:
        return self.each(FirstValue, u=u)

    def exactly(self, system: Any, u: Signal) -> Signal:
        """A system that a run would have to fit, or one that is sampled already."""
        if isinstance(system, FractionalTF):
            return self._filtered(system, u)
        return self._digital(system(0).real, lambda _: system, u)

    def transfer(self, system: FractionalTF, u: Signal) -> Signal:
        require_causal(system)
        return self._filtered(system, u)

    def integral(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return self._filtered(term(power=-1), u, initial)

    def derivative(self, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return self._filtered(term(power=1), u)

    def delay(self, time: float, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return self._filtered(term(delay=time), u, initial)

    def variable_delay(
        self, u: Signal, time: Signal, longest: float, initial: ArrayLike = 0.0
    ) -> Signal:
        return self.each(MovingDelay, u=u, time=time, longest=longest)

    def from_rest(self, u: Signal, derivatives: int = 0) -> Signal:
        return self._filtered(term(power=derivatives), u - self.first_value(u))

    def partial_fractions(
        self, residues: Floats, poles: Floats, direct: float, u: Signal
    ) -> Signal:
        u, s = self.settle(u), term(power=1)
        pairs = zip(residues.tolist(), poles.tolist(), strict=True)
        return sum((self.transfer(r / (s - p), u) for r, p in pairs), direct * u)

    def state_space(
        self, a: Matrix, b: Matrix, c: Matrix, d: Matrix, u: Signal, initial: ArrayLike = 0.0
    ) -> Signal:
        if d.size == 1 and np.count_nonzero(a) > 150 + 3 * len(a):
            # Eliminating this many states exactly takes seconds; eigenvalues lose only rounding.
            square, column, row = (m.astype(np.float64) for m in (a, b[:, 0], c[0]))
            return self.transfer(tf(*polynomials(square, column, row, d.item())), u)
        x = self.wires(len(a))
        self.define(x, self.integral(a @ x + b @ u, initial))
        return c @ x + d @ u

    def sections(self, parts: Sections, u: Signal) -> Signal:
        rows, u = (
            zip(parts.gamma, parts.delta, parts.alpha, parts.beta, strict=True),
            self.settle(u),
        )
        return sum((self._filtered(tf(row[:2], row[2:]), u) for row in rows), 0.0 * u)

    def steps_ago(self, count: int, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        return self.delay(count * self.h, u, initial) if count else u

    def weighted_samples(self, weights: Floats, u: Signal) -> Signal:
        return self.difference_equation(weights, np.ones(1), u)

    def difference_equation(self, num: Floats, den: Floats, u: Signal) -> Signal:
        gain = digital.static_gain(num.astype(float), den.astype(float))
        return self._digital(gain, lambda every: SampledTF.of_coefficients(num, den, every), u)

    def _filtered(self, system: FractionalTF, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        if not system.num:
            return 0.0 * u
        return self._linked(on_clock(system, self.every), u, initial)

    def _digital(self, gain: float, make: Callable[[float], Any], u: Signal) -> Signal:
        every = self.every or self.h
        return self._linked(Digital(every, gain, lambda: make(every)), u)

    def _linked(self, link: Any, u: Signal, initial: ArrayLike = 0.0) -> Signal:
        sources, y = self.channels(u), self.wires(len(u))
        self.graph.starts.update(
            zip(self.channels(y), np.broadcast_to(initial, len(u)).tolist(), strict=True)
        )
        return self.define(y, Signal({source: link} for source in sources))


def on_clock(system: FractionalTF, sample_time: float | None) -> FractionalTF | Digital:
    """The system itself, or on a sampled clock with (1 - 1/z) / T for s."""
    if sample_time is None:
        return system
    return Digital(
        sample_time, static_gain(system), lambda: digital.by_differences(system, sample_time)
    )


def static_gain(link: FractionalTF | Digital | Sampler) -> float:
    """The gain at rest; infinite for what integrates."""
    if isinstance(link, FractionalTF):
        gain = link(0).real
        return gain if math.isfinite(gain) else math.inf
    return link.static_gain if isinstance(link, Digital) else 1.0
