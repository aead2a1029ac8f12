"""Random numbers from a stream that is one word of a model's state (Wang Yi's wyrand)."""

import math

import numpy as np

from simulator.core.jit import inline_kernel, lean_kernel
from simulator.core.processor import folded_product

Stream = np.ndarray

_STEP, _SCRAMBLE = np.uint64(0xA0761D6478BD642F), np.uint64(0xE7037ED1A0B428DB)
_ZIGGURAT_TAIL = 7.69711747013104972
_LONGEST_WAIT = 1e6  # steps: beyond any calendar, and safe to add to


def new_stream(*seeds: int) -> Stream:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inline_kernel
def random_word(stream: Stream) -> np.uint64:
    word = stream[0] + _STEP
    stream[0] = word
    return folded_product(word, word ^ _SCRAMBLE)


@inline_kernel
def random_halves(stream: Stream) -> tuple[np.int64, np.int64]:
    """Two independent whole numbers below 2**32, for the price of one."""
    word = random_word(stream)
    return np.int64(word >> np.uint64(32)), np.int64(word & np.uint64(0xFFFFFFFF))


@inline_kernel
def _as_fraction(word: np.uint64) -> float:
    return (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52


@inline_kernel
def uniform(stream: Stream) -> float:
    """Strictly between 0 and 1."""
    return _as_fraction(random_word(stream))


@inline_kernel
def chance(stream: Stream, probability: float) -> bool:
    return uniform(stream) < probability


@inline_kernel
def below(stream: Stream, count: int) -> int:
    return int(uniform(stream) * count)


@inline_kernel
def category(stream: Stream, shares: np.ndarray) -> int:
    """An index drawn from shares that sum to one."""
    left = uniform(stream)
    for index in range(len(shares) - 1):
        left -= shares[index]
        if left < 0:
            return index
    return len(shares) - 1


def _ziggurat_edges() -> np.ndarray:
    """Right edges of 256 equal-area layers under exp(-x), from the base up (Marsaglia 2000)."""
    area = (_ZIGGURAT_TAIL + 1) * math.exp(-_ZIGGURAT_TAIL)
    edges = [_ZIGGURAT_TAIL + 1, _ZIGGURAT_TAIL]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()


@inline_kernel
def exponential(stream: Stream) -> float:
    """Above 0, with mean 1. Nearly always found without a logarithm."""
    word = random_word(stream)
    layer = np.uint8(word & np.uint64(255))
    value = _as_fraction(word) * _EDGES[layer]
    return value if value < _EDGES[layer + 1] else _exponential_at_edge(stream, layer, value)


@lean_kernel
def _exponential_at_edge(stream: Stream, layer: np.uint8, value: float) -> float:
    if layer == 0:
        return _ZIGGURAT_TAIL - math.log(uniform(stream))
    low, high = math.exp(-_EDGES[layer]), math.exp(-_EDGES[layer + 1])
    is_under_curve = low + uniform(stream) * (high - low) < math.exp(-value)
    return value if is_under_curve else -math.log(uniform(stream))


def hazard(probability: float | np.ndarray) -> np.ndarray:
    """The constant hazard under which an event has this probability in one step."""
    with np.errstate(divide="ignore"):
        return np.abs(np.log1p(-np.asarray(probability, dtype=float)))


@inline_kernel
def steps_before(stream: Stream, step_hazard: float) -> int:
    """How many steps pass without the event: geometric, from 0."""
    return int(min(exponential(stream) / step_hazard, _LONGEST_WAIT))


@inline_kernel
def rounded_at_random(stream: Stream, value: float) -> int:
    """One of the two nearest whole numbers, with `value` as its mean."""
    whole = int(value)
    return whole + chance(stream, value - whole)


@lean_kernel
def poisson(stream: Stream, mean: float) -> int:
    if mean >= 10:
        return _poisson_by_rejection(stream, mean)
    count, product, limit = 0, uniform(stream), math.exp(-mean)
    while product > limit:
        count += 1
        product *= uniform(stream)
    return count


@inline_kernel
def _poisson_by_rejection(stream: Stream, mean: float) -> int:
    """Transformed rejection with squeeze (Hörmann 1993), in that paper's letters."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        us = 0.5 - abs(u)
        k = math.floor((2 * a / us + b) * u + mean + 0.43)
        if us >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if k < 0 or (us < 0.013 and v > us):
            continue
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / us**2 + b)
        if math.log(height) <= k * math.log(mean) - mean - math.lgamma(k + 1.0):
            return k
