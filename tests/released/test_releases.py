"""What a release offered is still offered, and the states that its models saved still serve."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.released.make import SEED, SMALL_RUNS, built_in, public_names


@pytest.fixture(params=["0.1.0", "0.2.0"])
def release(request):
    return Path(__file__).with_name(request.param)


def test_no_public_name_is_lost(release):
    offered, now = json.loads((release / "names.json").read_text()), public_names()
    lost = {key: set(names) - set(now.get(key, ())) for key, names in offered.items()}
    assert {key: names for key, names in lost.items() if names or key not in now} == {}


@pytest.mark.parametrize("name", SMALL_RUNS)
def test_a_saved_state_is_restored_whole_and_goes_on(release, name):
    model, saved = built_in(name), dict(np.load(release / f"{name}.npz"))
    _, unchanged = model.advance(SMALL_RUNS[name] | {"years": 0}, SEED, saved)
    _, later = model.advance(SMALL_RUNS[name] | {"years": 1}, SEED, saved)
    saved.pop("revision", None)  # that of the code which saves it, so it may rise
    np.testing.assert_equal({key: unchanged[key] for key in saved}, saved)
    clock, steps_a_year = ("week", 52) if "week" in saved else ("month", 12)
    assert later[clock] == saved[clock] + steps_a_year
