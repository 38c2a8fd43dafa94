"""Variable-order operators on arrays. They run the kernels of the blocks of the same names."""

from fracblocks.variable_order.functions import Response, derivative, integral, state_space

__all__ = ["Response", "derivative", "integral", "state_space"]
