"""Shares and rates for a model's outputs, when there may be nobody in the denominator."""

from typing import Any

import numpy as np


def ratio_or_zero(part: Any, whole: Any) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)


def ratio_or_nan(part: Any, whole: Any) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)
