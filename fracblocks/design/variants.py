"""The plants that a robust design is to hold, besides the nominal one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from fracblocks.design.process import Process
from fracblocks.errors import FracblocksError, located, quote
from fracblocks.systems.factory import tf
from fracblocks.systems.quasipolynomial import Quasipolynomial
from fracblocks.systems.transfer import FractionalTF, term

MAX_VARIANTS = 200
_MOST_MOVED = 8


def variants_of(
    process: Process, given: Iterable[Any] | None, spread: float
) -> tuple[FractionalTF, ...]:
    """Those that were given, or else the plant with each of its numbers moved by `spread`."""
    if given is None:
        return tuple(one for k in (1 - spread, 1 + spread) for one in _moved(process, k))
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    plants = list(islice(given, MAX_VARIANTS + 1))
    with located(parameter="variants"):
        if not 0 < len(plants) <= MAX_VARIANTS:
            raise FracblocksError(f"give from 1 to {MAX_VARIANTS} plants, not {quote(plants)}")
        return tuple(Process(one).tf for one in plants)


def _moved(process: Process, factor: float) -> Iterator[FractionalTF]:
    """The plant with each of its gain, dead time, zeros and poles times `factor`."""
    plant = process.tf
    yield factor * plant
    if process.dead_time:
        yield plant * term(delay=(factor - 1) * process.dead_time)
    delay = term(delay=process.dead_time)
    rest = plant / delay
    yield from (FractionalTF(num, rest.den) * delay for num in _with_roots_moved(rest.num, factor))
    yield from (FractionalTF(rest.num, den) * delay for den in _with_roots_moved(rest.den, factor))


def _with_roots_moved(part: Quasipolynomial, factor: float) -> Iterator[Quasipolynomial]:
    """The static gain stays. A sum that is no polynomial has its coefficients moved instead."""
    if not part.is_polynomial:
        for coefficient, monomial in part.terms[:-1][:_MOST_MOVED]:
            yield part + Quasipolynomial([(coefficient * (factor - 1), monomial)])
        return
    roots = np.roots(part.coefficients()).astype(complex)
    for root in sorted(roots[(roots.imag >= 0) & (roots != 0)], key=abs)[:_MOST_MOVED]:
        pair = {int(np.abs(roots - one).argmin()) for one in (root, root.conjugate())}
        moved = [one * factor if k in pair else one for k, one in enumerate(roots)]
        yield tf(part.terms[0][0] / factor ** len(pair) * np.poly(moved).real, [1]).num
