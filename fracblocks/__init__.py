"""Block diagrams for fractional-order and variable-order control."""

from fracblocks.errors import FracblocksError, FracblocksWarning, SimulationError
from fracblocks.systems.factory import tf
from fracblocks.version import __version__

__all__ = ["FracblocksError", "FracblocksWarning", "SimulationError", "__version__", "tf"]
