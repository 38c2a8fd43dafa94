"""Crone identification: roots from the phase alone, sorted into zeros and poles by the gain.

The method is Oustaloup's (1991), with the digital forms of Valério 2005, section 4.2. The
equations are multiplied through by cos φ, so that no tangent is infinite at 90°.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracblocks.errors import FracblocksError
from fracblocks.identify.results import CroneFit, DigitalFit, digital_response
from fracblocks.identify.spectrum import MAX_DEGREE, check_count, least_squares, spectrum
from fracblocks.systems.arguments import number, whole
from fracblocks.systems.factory import tf
from fracblocks.systems.logform import Complexes, Reals
from fracblocks.systems.transfer import term

MAX_ROOTS = 14


def fit_crone(omega: ArrayLike, response: object, *, roots: int, integrators: int = 0) -> CroneFit:
    """An integer-order model with `roots` zeros and poles in all, besides known `integrators`."""
    omega, response = spectrum(omega, response)
    count, integrators = (
        whole(roots, "roots", 0, MAX_ROOTS),
        whole(integrators, "integrators", 0, MAX_DEGREE),
    )
    check_count(len(omega), len(omega), count)
    s, centre = 1j * omega, np.sqrt(omega.min() * omega.max())
    rest = response * s**integrators
    # The pole 1 / (1 + s/c) and the zero (1 - s/c) have the same phase.
    corners = centre * -np.roots(_with_phase(1 / rest, s / centre, count)[::-1]).astype(complex)

    def shape(split: tuple[Complexes, Complexes]) -> Complexes:
        zeros, poles = split
        return np.prod(1 - s[:, None] / zeros, axis=1) / np.prod(1 + s[:, None] / poles, axis=1)

    zeros, poles = min(_splits(corners), key=lambda split: _scaling(rest, shape(split))[1])
    gain = _scaling(rest, shape((zeros, poles)))[0]
    num, den = (np.atleast_1d(np.poly(1 / own)).real[::-1] for own in (zeros, -poles))
    system = tf(gain * num, den) * term(power=-integrators)
    return CroneFit(
        structure=f"a Crone model (zeros: {len(zeros)}, poles: {len(poles) + integrators})",
        parameters={"gain": gain},
        notes=_spare(zeros, -poles, omega),
        tf=system,
        omega=omega,
        measured=response,
        fitted=system(s),
        gain=gain,
        zeros=zeros,
        poles=-poles,
    )


def fit_crone_digital(
    omega: ArrayLike,
    response: object,
    *,
    sample_time: float,
    zeros: int | None = None,
    poles: int | None = None,
    roots: int | None = None,
) -> DigitalFit:
    """A model in 1/z, from a response at `omega` in rad/s, below the Nyquist frequency.

    Give the numbers of `zeros` and `poles` (one left out is 0), or their total `roots`.
    """
    omega, response = spectrum(omega, response)
    sample_time = number(sample_time, "sample_time", 0)
    if omega.max() * sample_time >= np.pi:
        raise FracblocksError(
            f"{omega.max():g} rad/s is not below the Nyquist frequency, {np.pi / sample_time:g}; "
            "shorten the sample time or leave those points out"
        )
    if (roots is None) == (zeros is None and poles is None):
        raise FracblocksError("give the numbers of zeros and poles, or else their total as roots")
    m, n = whole(zeros or 0, "zeros", 0, MAX_DEGREE), whole(poles or 0, "poles", 0, MAX_DEGREE)
    total = m + n if roots is None else roots
    total = whole(
        total, "zeros + poles", 0, MAX_DEGREE if roots is None and not m * n else MAX_ROOTS
    )
    check_count(len(omega), len(omega), total)
    x = np.exp(-1j * omega * sample_time)
    counts = [(m, n)] if roots is None else [(k, total - k) for k in range(total + 1)]
    models = [_scaled(x, response, *_digital(x, response, *count)) for count in counts]
    num, den = min(
        models,
        key=lambda model: float(np.linalg.norm(np.log(digital_response(x, *model) / response))),
    )
    return DigitalFit(
        structure=f"a digital Crone model (zeros: {len(num) - 1}, poles: {len(den) - 1})",
        parameters={f"b{k}": b for k, b in enumerate(num.tolist())}
        | {f"a{k}": a for k, a in enumerate(den.tolist()) if k},
        omega=omega,
        measured=response,
        fitted=digital_response(x, num, den),
        num=num,
        den=den,
        sample_time=sample_time,
    )


def _with_phase(response: Complexes, x: Complexes, degree: int) -> Reals:
    """The coefficients of 1 + p1 x + p2 x² + ... with the phase of the response, modulo π."""
    if not degree:
        return np.ones(1)
    rows = _phase_equations(response, x, np.arange(degree + 1))
    return np.append(1.0, least_squares(rows[:, 1:], -rows[:, 0])[0])


def _phase_equations(response: Complexes, x: Complexes, powers: np.ndarray) -> Reals:
    """The rows that take Σ p_k x^powers[k] to zero if it has the phase of the response."""
    return (x[:, None] ** powers * np.exp(-1j * np.angle(response))[:, None]).imag


def _splits(roots: Complexes) -> Iterator[tuple[Complexes, Complexes]]:
    """Every way to part the roots in two, with conjugates kept together."""
    groups = [[r, r.conjugate()] if r.imag else [r] for r in roots if r.imag >= 0]
    for sides in product((False, True), repeat=len(groups)):
        first, second = (
            [
                root
                for group, own in zip(groups, sides, strict=True)
                if own == side
                for root in group
            ]
            for side in (True, False)
        )
        yield np.array(first, dtype=complex), np.array(second, dtype=complex)


def _scaling(response: Complexes, shape: Complexes) -> tuple[float, float]:
    """The real gain that takes a shape to the data, and the spread of their ratio's logarithm."""
    ratio = response / shape
    logs = np.log(np.abs(ratio))
    return float(np.copysign(np.exp(logs.mean()), np.cos(np.angle(ratio)).sum())), float(logs.std())


def _spare(zeros: Complexes, poles: Complexes, omega: Reals) -> tuple[str, ...]:
    sizes = np.abs(np.concatenate([zeros, poles]))
    far = (sizes < omega.min() / 100) | (sizes > omega.max() * 100)
    if far.any() or np.isclose(zeros[:, None], poles, rtol=0.01, atol=0).any():
        return ("Some roots cancel or lie far outside the data; fewer may do as well.",)
    return ()


def _scaled(x: Complexes, response: Complexes, num: Reals, den: Reals) -> tuple[Reals, Reals]:
    return num * _scaling(response, digital_response(x, num, den))[0], den


def _digital(x: Complexes, response: Complexes, m: int, n: int) -> tuple[Reals, Reals]:
    """Polynomials in x = 1/z that start with 1, and whose ratio has the phase of the data."""
    if not (m and n):
        return _with_phase(response, x, m), _with_phase(1 / response, x, n)
    # 1 / (1 - a x) has the phase of 1 - a/x, so one polynomial holds the zeros and the 1/a.
    rows = _phase_equations(response, x, np.arange(-n, m + 1))
    roots = np.roots(np.linalg.svd(np.linalg.qr(rows, mode="r"))[2][-1]).astype(complex)
    with np.errstate(all="ignore"):
        models: list[tuple[Any, Any]] = [
            (np.poly(zeros).real, np.poly(1 / inverses).real)
            for zeros, inverses in _splits(roots)
            if (len(zeros), len(inverses)) == (m, n) and inverses.all()
        ]
    # Inexact data can leave only conjugate pairs, where an odd number of roots is wanted.
    models.append((_with_phase(response, x, m), np.append(1.0, np.zeros(n))))
    models += [_nearest_phase(x, response, *_best(x, response, models))]
    return _best(x, response, models)


def _best(
    x: Complexes, response: Complexes, models: list[tuple[Reals, Reals]]
) -> tuple[Reals, Reals]:
    def error(model: tuple[Reals, Reals]) -> float:
        return float(
            np.linalg.norm(np.log(digital_response(x, *_scaled(x, response, *model)) / response))
        )

    return min(models, key=error)


def _nearest_phase(
    x: Complexes, response: Complexes, num: Reals, den: Reals
) -> tuple[Reals, Reals]:
    """The coefficients near these that minimise the error in phase itself."""
    from scipy.optimize import least_squares as descend

    def model(v: Reals) -> tuple[Reals, Reals]:
        return np.append(1.0, v[: len(num) - 1]), np.append(1.0, v[len(num) - 1 :])

    gain = _scaling(response, digital_response(x, num, den))[0]
    start = np.append(num[1:], den[1:])
    return model(
        descend(lambda v: np.angle(gain * digital_response(x, *model(v)) / response), start).x
    )
