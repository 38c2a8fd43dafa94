"""Controllers from plants: Crone control, fractional PID tuning, and H2 and H-infinity synthesis.

A plant is anything that `tf` takes. Every method returns a `Design` for negative feedback.
"""

from fracblocks.design.crone import crone1, crone2
from fracblocks.design.five import assess, pid_specifications
from fracblocks.design.internal_model import imc
from fracblocks.design.logarithmic import log_phase
from fracblocks.design.reaction import ReactionCurve, measured_reaction_curve, reaction_curve
from fracblocks.design.result import Design
from fracblocks.design.rules import pid_rules, ziegler_nichols
from fracblocks.design.specifications import Specification
from fracblocks.design.synthesis import h2, hinf
from fracblocks.design.templates import Template
from fracblocks.design.third_generation import crone3
from fracblocks.design.weights import Weights

__all__ = [
    "Design",
    "ReactionCurve",
    "Specification",
    "Template",
    "Weights",
    "assess",
    "crone1",
    "crone2",
    "crone3",
    "h2",
    "hinf",
    "imc",
    "log_phase",
    "measured_reaction_curve",
    "pid_rules",
    "pid_specifications",
    "reaction_curve",
    "ziegler_nichols",
]
