"""Rational approximations of s^a and of fractional transfer functions."""

from fracblocks.systems.approximations.methods import METHODS, approximate_power
from fracblocks.systems.approximations.rational import Approximation

__all__ = ["METHODS", "Approximation", "approximate_power"]
