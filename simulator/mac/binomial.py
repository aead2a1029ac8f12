"""Binomial draws, in a time that does not grow with the number of trials."""

import math

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.streams import Stream, uniform


@lean_kernel
def binomial(stream: Stream, trials: int, probability: float) -> int:
    rarer = min(probability, 1 - probability)
    if trials == 0 or rarer <= 0:
        count = 0
    elif trials * rarer < 10:
        count = _by_inversion(stream, trials, rarer)
    else:
        count = _by_rejection(stream, trials, rarer)
    return count if probability <= 0.5 else trials - count


@inline_kernel
def _by_inversion(stream: Stream, trials: int, probability: float) -> int:
    odds = probability / (1 - probability)
    count, left, mass = 0, uniform(stream), math.exp(trials * math.log1p(-probability))
    while left > mass > 0:
        left -= mass
        mass *= odds * (trials - count) / (count + 1)
        count += 1
    return min(count, trials)


@inline_kernel
def _by_rejection(stream: Stream, n: int, p: float) -> int:
    """Transformed rejection with squeeze (BTRS of Hörmann 1993), in that paper's letters."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        us = 0.5 - abs(u)
        k = math.floor((2 * a / us + b) * u + n * p + 0.5)
        if k < 0 or k > n:
            continue
        if us >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        m = math.floor((n + 1) * p)
        log_ratio = (
            math.lgamma(m + 1.0) + math.lgamma(n - m + 1.0) + (k - m) * math.log(p / (1 - p))
        )
        log_ratio -= math.lgamma(k + 1.0) + math.lgamma(n - k + 1.0)
        if math.log(v * (2.83 + 5.1 / b) * spread / (a / (us * us) + b)) <= log_ratio:
            return k
