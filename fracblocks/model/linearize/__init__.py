"""Exact transfer functions of a diagram."""

from fracblocks.model.linearize.linearization import Linearization

__all__ = ["Linearization"]
