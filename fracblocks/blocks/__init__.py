"""The block library, one file per family. Importing it registers every block."""

from fracblocks.blocks import (  # noqa: I001  (in the order of the palette)
    sources,
    datasources,
    arithmetic,
    fractional,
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
]
