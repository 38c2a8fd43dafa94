"""Responses, stability, margins and norms of the exact fractional system."""

from fracblocks.analysis.time_response import (
    TimeResponse,
    forced_response,
    impulse_response,
    step_response,
)

__all__ = ["TimeResponse", "forced_response", "impulse_response", "step_response"]
