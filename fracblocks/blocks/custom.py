"""Blocks written in Python. They are called back, so only they are slow."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.blocks.registry import functions, register
from fracblocks.engine.block import Block, Symbol
from fracblocks.engine.formulas import MAX_WIDTH
from fracblocks.engine.net import Net
from fracblocks.engine.parameters import Integer, Names, Parameter
from fracblocks.engine.signal import Signal
from fracblocks.errors import FracblocksError, unknown
from fracblocks.kernels.callbacks import Callback
from fracblocks.kernels.kernel import Floats
from fracblocks.systems.transfer import term


class StaticBlock(Block):
    """A block without state. Define `output(self, t, u, ...)`, with an argument for each input.

    A scalar signal is a float and a vector is an array. With several `outputs`, return a tuple.
    It is called many times in a step, so it must have no side effect.
    """

    elementwise = False
    width: Any = None
    """The width of the outputs, or of each. If not set, a trial call with inputs of 1 finds it."""

    def output(self, t: float, *inputs: Any, **_: Any) -> Any:
        raise FracblocksError(f"{self.type_name} must define output()")

    def widths(self, inputs: list[int]) -> int | list[int]:
        if self.width is not None:
            return self.width
        trial = [np.ones(width) if width > 1 else np.float64(1) for width in inputs]
        with suppress(Exception), np.errstate(all="ignore"):  # the run reports real faults
            return [max(np.size(y), 1) for y in self._as_outputs(self._trial(trial))]
        return max([1, *inputs])

    def _trial(self, inputs: list[Any]) -> Any:
        return self.output(0.0, *inputs)

    def _as_outputs(self, returned: Any) -> list[Any]:
        if len(self.outputs) > 1 and len(returned) != len(self.outputs):
            raise FracblocksError(
                f"it returned {len(returned)} values for {len(self.outputs)} outputs"
            )
        return list(returned) if len(self.outputs) > 1 else [returned] * len(self.outputs)

    def build(self, net: Net, *inputs: Signal) -> list[Signal]:
        return self._outputs(net, [], inputs)

    def _outputs(self, net: Net, state: list[Signal], inputs: tuple[Signal, ...]) -> list[Signal]:
        found = self.widths([len(u) for u in inputs])
        widths = [found] * len(self.outputs) if isinstance(found, int) else found
        return _call(net, lambda *x: self._as_outputs(self.output(*x)), [*state, *inputs], widths)


class _WithState(StaticBlock):
    initial: Any = 0.0
    """The state at t = 0: a number or a list, as a class attribute, a parameter or a property."""

    def output(self, t: float, x: Any, *inputs: Any, **_: Any) -> Any:
        """The state, unless a subclass says otherwise."""
        return x

    def _start(self) -> Floats:
        try:
            return np.asarray(self.initial, dtype=float).ravel()
        except (TypeError, ValueError):
            raise FracblocksError("`initial` must be a number or a list of numbers") from None

    def _trial(self, inputs: list[Any]) -> Any:
        start = self._start()
        return self.output(0.0, start.copy() if len(start) > 1 else start[0], *inputs)

    def _outputs(self, net: Net, state: list[Signal], inputs: tuple[Signal, ...]) -> list[Signal]:
        if type(self).output is _WithState.output:
            return state
        return super()._outputs(net, state, inputs)


class ContinuousBlock(_WithState):
    """A block with D^order x = derivative(t, x, u, ...) and y = output(t, x, u, ...)."""

    order: Any = 1.0
    """The Caputo order of every state, or of each."""

    def derivative(self, t: float, x: Any, *inputs: Any, **_: Any) -> ArrayLike:
        raise FracblocksError(f"{self.type_name} must define derivative()")

    def build(self, net: Net, *inputs: Signal) -> list[Signal]:
        start, orders = self._start(), np.ravel(self.order)
        if len(orders) not in (1, len(start)) or not (orders > 0).all():
            raise FracblocksError(
                f"`order` must be positive, one for all {len(start)} states or each"
            )
        x = net.wires(len(start))
        (rates,) = _call(net, lambda *a: [self.derivative(*a)], [x, *inputs], [len(x)])
        pairs = zip(np.broadcast_to(orders, len(x)), rates, strict=True)
        net.define(x, Signal.join(net.transfer(term(power=-a), rate) for a, rate in pairs) + start)
        return self._outputs(net, [x], inputs)


class DiscreteBlock(_WithState):
    """A block with x[k+1] = update(t, x, u, ...) and y[k] = output(t, x, u, ...)."""

    sample_time: Any = None
    """In s; every step if not set."""

    def update(self, t: float, x: Any, *inputs: Any, **_: Any) -> ArrayLike:
        raise FracblocksError(f"{self.type_name} must define update()")

    def build(self, net: Net, *inputs: Signal) -> list[Signal]:
        clock, start = net.sampled(self.sample_time), self._start()
        x, inputs = clock.wires(len(start)), tuple(map(clock.sample, inputs))
        (following,) = _call(clock, lambda *a: [self.update(*a)], [x, *inputs], [len(x)])
        clock.define(x, clock.just_before(following, start))
        return self._outputs(clock, [x], inputs)


def _call(
    net: Net, function: Callable[..., list[Any]], arguments: list[Signal], widths: list[int]
) -> list[Signal]:
    """The signals function(t, *arguments), which have these widths."""
    arguments = [net.time, *arguments]
    spans = pairwise([0, *accumulate(map(len, arguments))])
    places = [slice(start, stop) if stop - start > 1 else start for start, stop in spans]

    def evaluate(values: Floats) -> Floats:
        returned = function(*(values[place] for place in places))
        for value, width in zip(returned, widths, strict=True):
            if np.asarray(value).dtype.kind not in "biuf":
                raise FracblocksError(f"it returned {value!r}, where real numbers were expected")
            if np.size(value) != width:
                raise FracblocksError(
                    f"it returned {np.size(value)} values where {width} were expected; "
                    "set `width` if that is the output's"
                )
        return np.concatenate(returned, axis=None)

    y = net.wires(sum(widths))
    net.add(Callback(Signal.join(arguments), y, evaluate))
    return [y[start:stop] for start, stop in pairwise([0, *accumulate(widths)])]


class _Callable(Parameter[Any]):
    """A function, or the name under which one is registered."""

    def store(self, value: Any) -> Any:
        return value

    def read(self, typed: Any, names: Names) -> Any:
        if callable(typed):
            return typed
        if not isinstance(typed, str) or typed not in functions():
            advice = "register it with fracblocks.register(function) before running the model"
            raise FracblocksError(unknown("function", typed, functions(), advice))
        return functions()[typed]


@register
class Function(StaticBlock):
    """A Python function with an argument for each input.

    A model that holds one can be saved once the function is registered, and opens wherever
    the same name is registered.
    """

    equation = "y = function(u0, u1, ...)"
    inputs = ("u0",)
    more_inputs = True

    function = _Callable("The function, or its registered name.")
    width = Integer(
        "The output's width; found by a trial call if not set.", None, minimum=1, maximum=MAX_WIDTH
    )

    def symbol(self) -> Symbol:
        return Symbol(text=f"{getattr(self.function, '__name__', self.function or 'f')}(u)")

    def output(self, t: float, *inputs: Any) -> Any:
        return self.function(*inputs)


def is_foreign(block: Block) -> bool:
    """Whether it runs a user's code."""
    return isinstance(block, StaticBlock) or not type(block).__module__.startswith("fracblocks.")
