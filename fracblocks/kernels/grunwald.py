"""The weights of the Grünwald-Letnikov sum."""

from __future__ import annotations

from typing import Any

import numpy as np


def weights(order: complex, count: int) -> Any:
    """w_0 = 1, w_k = w_(k-1) (k - 1 - order) / k: the series of (1 - x)^order."""
    k = np.arange(1, count)
    return np.cumprod(np.append(1.0, (k - 1 - order) / k))
