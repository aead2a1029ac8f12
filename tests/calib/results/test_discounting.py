import pytest

from calib.errors import InputError
from calib.results.scenarios.discounting import discounted
from calib.results.scenarios.run_table import RunTable
from calib.storage.records import ProjectionPlan, StoredProjection
from targets import Label

COST = Label("cost")


def present(outputs, years):
    """At 100% a year."""
    plan = ProjectionPlan("x", 1, years, True, 1, None, {}, {}, ["a"], [1], {"only": ["a"]}, ())
    table = discounted(
        RunTable(StoredProjection(plan, {"a": outputs}), ["cost"]), ["cost"], 1, years
    )
    return table.values("only", next(x for x in table.headlines() if x.name == "cost"))[0]


def series(times, name="cost", strata=()):
    return {Label(name, time, strata): 8.0 for time in times}


def by_group(*groups):
    return {k: v for g in groups for k, v in series([1, 2], "yearly_cost", (("g", g),)).items()}


@pytest.mark.parametrize(
    ("outputs", "years", "expected"),
    [
        (series([2022, 2020, 2021]), None, 8 + 4 + 2),
        (series([0.5, 1, 1.5, 2]), 2, 16 + 8),
        (by_group("women", "men") | {COST: 32.0}, 2, 16 + 8),
    ],
)
def test_the_first_year_counts_in_full(outputs, years, expected):
    assert present(outputs, years) == expected


@pytest.mark.parametrize(
    ("outputs", "years"),
    [
        (series(range(24)), 2),  # months
        (series(range(52)), None),
        (series(["2020-01-01", "2021-01-01"]), 2),
        (by_group("women", "men", "all") | {COST: 32.0}, 2),  # the parts do not add up
        ({COST: 1.0}, 2),
    ],
)
def test_what_is_not_known_by_year_is_never_discounted(outputs, years):
    with pytest.raises(InputError, match="by year"):
        present(outputs, years)
