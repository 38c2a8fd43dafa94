"""Studies that run a whole model many times."""

from fracblocks.studies.sweeping import Sweep, sweep
from fracblocks.studies.tuning import Tuning, tune

__all__ = ["Sweep", "Tuning", "sweep", "tune"]
