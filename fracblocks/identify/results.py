"""Fitted models, which print, plot and go into a diagram."""

from __future__ import annotations

import html
import math
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fracblocks.errors import FracblocksError
from fracblocks.identify import plots
from fracblocks.systems.logform import Complexes, Reals
from fracblocks.systems.transfer import FractionalTF

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """What every fit has. `measured` and `fitted` are in the order of the data."""

    structure: str
    parameters: dict[str, float]
    measured: Any
    fitted: Any
    standard_errors: dict[str, float] = field(default_factory=dict)
    """By parameter, if the method gives them; infinite where the data leave one open."""
    alternatives: dict[str, float] = field(default_factory=dict)
    """The relative error of each structure that was tried, if none was given."""
    notes: tuple[str, ...] = ()

    @property
    def residuals(self) -> Any:
        """The data minus the model."""
        return self.measured - self.fitted

    @property
    def rms_error(self) -> float:
        """The root mean square of the residuals, in the unit of the data."""
        return float(np.sqrt(np.mean(np.abs(self.residuals) ** 2)))

    @property
    def relative_error(self) -> float:
        """The 2-norm of the residuals over that of the data."""
        return float(np.linalg.norm(self.residuals) / np.linalg.norm(self.measured))

    def _model_lines(self) -> list[str]:
        return []

    @property
    def remarks(self) -> list[str]:
        """What to beware of, such as parameters that the data leave open, or instability."""
        return self._remarks()

    def _remarks(self) -> list[str]:
        loose = [
            name
            for name, error in self.standard_errors.items()
            if error > abs(self.parameters[name]) > 0
        ]
        if not loose:
            return list(self.notes)
        remark = f"The data do not settle {', '.join(loose)}; a simpler structure may do as well."
        products = [name for name in loose if len(name) > 1 and name.endswith("s")]
        hints = [f'{name} is one name; for a product write "{name[:-1]} s".' for name in products]
        return [*self.notes, remark, *hints]

    def __repr__(self) -> str:
        width = max(map(len, self.parameters), default=0)
        lines = [f"Fit of {self.structure} to {len(self.measured)} points"]
        for name, value in self.parameters.items():
            error = self.standard_errors.get(name, math.nan)
            shown = "" if math.isnan(error) else f"± {error:.2g}"
            lines.append(f"  {name:<{width}} = {value:<12.6g} {shown}".rstrip())
        lines += self._model_lines()
        lines.append(f"RMS error {self.rms_error:.4g}, relative error {self.relative_error:.4g}")
        lines += self._remarks()
        if len(self.alternatives) > 1:
            lines.append("Relative errors of the structures tried; * is the best for its size:")
            ranked = sorted(self.alternatives.items(), key=lambda item: item[1])
            ranked = [item for k, item in enumerate(ranked) if k < 10 or item[0] == self.structure]
            lines += [f"{' *'[text == self.structure]} {e:<10.4g} {text}" for text, e in ranked]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuousFit(Fit):
    """A fit whose model is the transfer function `tf`."""

    tf: FractionalTF
    formula: str = ""
    """The structure with the values written in, which is shorter than `tf` multiplied out."""

    def _model_lines(self) -> list[str]:
        return [f"G = {self.formula or self.tf}"]

    def _remarks(self) -> list[str]:
        # An integrator or an inductance is in the structure on purpose.
        with suppress(FracblocksError):
            bounded = self.tf.num.order <= self.tf.den.order and np.isfinite(self.tf(0))
            if bounded and not self.tf.is_stable():
                return [*super()._remarks(), "The model is not stable."]
        return super()._remarks()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FrequencyFit(ContinuousFit):
    """A transfer function fitted to a complex response at the frequencies `omega`, in rad/s."""

    omega: Reals

    def plot(self, path: str | Path | None = None) -> Figure:
        """The data and the model, as a Bode plot and in the complex plane."""
        return plots.frequency(
            self.omega, self.measured, lambda w: self.tf(1j * w), self.structure, path
        )

    def as_block(self) -> tuple[str, dict[str, Any]]:
        """The type and the parameters of the block that puts the model in a diagram."""
        return "TransferFunction", {"tf": self.tf.expression}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CommensurateFit(FrequencyFit):
    """(b0 + b1 s^q + ...) / (1 + a1 s^q + ...); `a` starts with a1.

    A `rank` below the number of coefficients means a common factor, or too few points.
    """

    q: float
    b: Reals
    a: Reals
    rank: int
    method: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CroneFit(FrequencyFit):
    """gain × Π(1 - s/zero) / Π(1 - s/pole), over any integrators."""

    gain: float
    zeros: Complexes
    poles: Complexes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DigitalFit(Fit):
    """num / den, in ascending powers of 1/z, fitted at the frequencies `omega`, in rad/s."""

    omega: Reals
    num: Reals
    den: Reals
    sample_time: float

    @property
    def zeros(self) -> Complexes:
        """The zeros in z."""
        return np.roots(self.num).astype(complex)

    @property
    def poles(self) -> Complexes:
        """The poles in z."""
        return np.roots(self.den).astype(complex)

    def _remarks(self) -> list[str]:
        return [*self.notes, *["The model is not stable."] * bool((abs(self.poles) >= 1).any())]

    def plot(self, path: str | Path | None = None) -> Figure:
        """The data and the model, as a Bode plot and in the complex plane."""

        def model(omega: Reals) -> Complexes:
            return digital_response(np.exp(-1j * omega * self.sample_time), self.num, self.den)

        return plots.frequency(self.omega, self.measured, model, self.structure, path)

    def as_block(self) -> tuple[str, dict[str, Any]]:
        """The type and the parameters of the block that puts the model in a diagram."""
        coefficients = {"num": self.num.tolist(), "den": self.den.tolist()}
        return "DiscreteTransferFunction", coefficients | {"sample_time": self.sample_time}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeFit(ContinuousFit):
    """y = y0 + G (u - u0), fitted to a record. `hold` says how u went between its samples."""

    t: Reals
    u: Reals
    u0: float
    y0: float
    hold: str

    @property
    def relative_error(self) -> float:
        """The 2-norm of the residuals over that of y - y0."""
        return float(np.linalg.norm(self.residuals) / np.linalg.norm(self.measured - self.y0))

    def _model_lines(self) -> list[str]:
        return [
            *super()._model_lines(),
            f"about the operating point u0 = {self.u0:.6g}, y0 = {self.y0:.6g}",
        ]

    def plot(self, path: str | Path | None = None) -> Figure:
        """The output with the model's, the residuals, and the input."""
        return plots.record(
            self.t, self.u, self.measured, self.fitted, self.hold, self.structure, path
        )

    def as_block(self) -> tuple[str, dict[str, Any]]:
        """The type and the parameters of the block that puts the model in a diagram."""
        return "Plant", {"tf": self.tf.expression, "u0": self.u0, "y0": self.y0}


def digital_response(x: Complexes, num: Reals, den: Reals) -> Complexes:
    """num / den, which are in ascending powers of x = 1/z."""
    return np.polyval(num[::-1], x) / np.polyval(den[::-1], x)
