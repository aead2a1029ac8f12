from functools import partial
from zlib import crc32

import numpy as np
import pytest

from calib.errors import InputError
from calib.inputs.scenarios import read_scenarios
from calib.workflows.projection import values
from priors import Prior

DECLARED = {"share": {"low": 0, "high": 1}, "rate": {}, "other": {"default": 2}}


def draws(count):
    def seed(purpose, number):
        return [crc32(purpose.encode()), number]

    return [
        values.Draw({"share": share, "rate": 0.004}, DECLARED, partial(seed, number=number))
        for number, share in enumerate(np.linspace(0.2, 0.5, count).tolist())
    ]


def rows(**cells):
    return read_scenarios({"a": cells}, dict.fromkeys(DECLARED, 0.0)).rows


def drawn(name, cell, count=2000):
    (row,) = rows(**{name: cell})
    return np.array([draw.value(name, row.values[name]) for draw in draws(count)])


@pytest.mark.parametrize(
    ("cell", "points", "bounds"),
    [
        ("0.95 (0.6 - 0.99)", (0.6, 0.95, 0.99), (0, 1)),
        ("0.1 (0 - 0.4)", (1e-12, 0.1, 0.4), (0, 1)),
        ("x0.5 (0.1 - 3)", (0.2, 1, 6), (1e-9, np.inf)),
        ("-1 (-4 to 1)", (-4, -1, 1), (-np.inf, np.inf)),
    ],
)
def test_an_uncertain_cell_has_its_median_and_interval(cell, points, bounds):
    found, shares = drawn("other", cell), np.array([0.025, 0.5, 0.975])
    errors = np.sqrt(shares * (1 - shares) / len(found))
    assert (np.abs((found[:, None] < points).mean(axis=0) - shares) < 3.5 * errors).all()
    assert bounds[0] <= found.min() and found.max() <= bounds[1]


def test_two_parameters_with_one_cell_are_independent():
    pair = [drawn(name, "0.8 (0.7 - 0.9)", 500) for name in ("rate", "other")]
    assert abs(np.corrcoef(pair)[0, 1]) < 3.5 / np.sqrt(500)


def test_a_whole_number_stays_whole():
    assert drawn("other", "x1.5", 1).dtype == int and drawn("other", "x1.25", 1) == 2.5


@pytest.mark.parametrize("cell", ["x2.1", "x1.5 (1 - 2.1)", "0.9 (0.8 - 1.05)"])
def test_a_change_that_leaves_the_models_range_is_refused(cell):
    values.refuse_impossible(rows(share="x2"), draws(5))
    with pytest.raises(InputError, match=r"row 1, with .*share is 1\.05, but must lie"):
        values.refuse_impossible(rows(share=cell), draws(5))


@pytest.mark.parametrize(
    ("cell", "warned"), [("50%", 1), ("x100", 1), (1e-5, 1), ("x2", 0), (0, 0), (0.03, 0)]
)
def test_a_value_far_outside_the_prior_is_warned_of(cell, warned):
    priors = {"rate": Prior("rate", "loguniform", 0.001, 0.02)}
    assert len(values.far_from_priors(rows(rate=cell), draws(3), priors)) == warned


def test_positive_means_in_every_draw():
    at_zero = values.Draw({"share": 0.0, "rate": 1.0}, DECLARED, len)
    assert values.positive_in_all([*draws(2), at_zero]) == {"rate", "other"}
