"""The one expression language, for parameters, the Expression block and transfer functions."""

from fracblocks.expressions.arithmetic import Value, apply, evaluate, look_up
from fracblocks.expressions.parser import Parsed, is_name, parse

__all__ = ["Parsed", "Value", "apply", "evaluate", "is_name", "look_up", "parse"]
