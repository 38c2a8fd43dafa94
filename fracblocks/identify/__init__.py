"""Models from measured data."""

from fracblocks.identify.frequency import fit_frequency
from fracblocks.identify.records import fit_time

__all__ = ["fit_frequency", "fit_time"]
