"""Analysis, approximation, fitting, tuning and sweeps, as panels of the editor."""

from fracblocks.gui.workbench.bench import Workbench

__all__ = ["Workbench"]
