"""The block library, one file per family. Importing it registers every block."""

from fracblocks.blocks import (  # noqa: I001  (in the order of the palette)
    sources,
    datasources,
    arithmetic,
    fractional,
    variable,
    variable_state_space,
    controllers,
    continuous,
    discrete,
    nonlinear,
    routing,
    sinks,
    custom,
)

__all__ = [
    "arithmetic",
    "continuous",
    "controllers",
    "custom",
    "datasources",
    "discrete",
    "fractional",
    "nonlinear",
    "routing",
    "sinks",
    "sources",
    "variable",
    "variable_state_space",
]
