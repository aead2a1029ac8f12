"""Each run's seed, from the campaign's seed and the run's number, avoiding those of reused runs."""

import hashlib
from collections.abc import Container

SEED_LIMIT = 2**31
_ROUNDS = 4
_BEYOND_ANY_RUN = 2**24  # of a campaign's numbers


def run_seed(campaign_seed: int, number: int, taken: Container[int] = ()) -> int:
    """No two runs of a campaign share a seed, and none has one of those `taken`."""
    while (seed := _shuffled(campaign_seed, number)) in taken:
        number += _BEYOND_ANY_RUN
    return seed


def _shuffled(campaign_seed: int, number: int) -> int:
    """A keyed shuffle of 0 to 2³¹ - 1.

    A Feistel network shuffles 32 bits. Repeating it until the top bit is clear shuffles 31.
    """
    value = number
    while True:
        left, right = divmod(value, 2**16)
        for turn in range(_ROUNDS):
            digest = hashlib.blake2s(b"%d %d %d" % (campaign_seed, turn, right), digest_size=2)
            left, right = right, left ^ int.from_bytes(digest.digest(), "big")
        value = left * 2**16 + right
        if value < SEED_LIMIT:
            return value
