"""Rational approximations of s^a and of fractional transfer functions."""

from fracblocks.systems.approximations.building import approximate, approximate_power
from fracblocks.systems.approximations.ladder import rc_ladder
from fracblocks.systems.approximations.methods import METHODS
from fracblocks.systems.approximations.rational import Approximation, compare

__all__ = ["METHODS", "Approximation", "approximate", "approximate_power", "compare", "rc_ladder"]
