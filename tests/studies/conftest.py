import pytest

import fracblocks as fb
from tests.support.diagrams import chain, loop
from tests.support.plots import quick_plots  # noqa: F401


@pytest.fixture
def lag():
    """y = K (1 - exp(-t / T))."""
    plant = fb.TransferFunction("K / (T s + 1)")
    return chain(fb.Step(), plant, name="Lag", parameters={"K": 1, "T": 1}, step=0.05, stop=10)


@pytest.fixture
def servo():
    """A closed loop of 1 / (s² + 2 zeta s + 1)."""
    plant = fb.TransferFunction("1 / (s^2 + 2 zeta s)")
    return loop(plant, name="Servo", parameters={"zeta": 0.2}, step=0.05, stop=40)
