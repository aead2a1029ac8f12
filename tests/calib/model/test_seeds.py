import numpy as np

from calib.model.seeds import run_seed


def test_seeds_are_distinct_and_fill_31_bits():
    # By chance alone, this many would hold five pairs of equals.
    seeds = [run_seed(1, number) for number in range(150_000)]
    assert len(set(seeds)) == len(seeds)
    assert 0 <= min(seeds) < 2**20 and 2**31 - 2**20 < max(seeds) < 2**31


def test_neighbouring_campaigns_and_runs_are_unrelated():
    one, two = ([run_seed(seed, number) for number in range(2000)] for seed in (1, 2))
    assert not set(one) & set(two)
    assert abs(np.corrcoef(one, two)[0, 1]) < 0.08
    assert abs(np.corrcoef(one[1:], one[:-1])[0, 1]) < 0.08
