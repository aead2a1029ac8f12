import json

import pytest

from simulator.atlanta.network_fit import main, measure
from simulator.atlanta.network_statistics import read_statistics, summed
from simulator.atlanta.parameters import PARAMETERS

ANOTHER_CITY = """network,term,level,value
casual,mean,,0.35
casual,same_race,,0.8
casual,concurrency,,0.05
one_time,mean,,0.04
one_time,race,black,0.02
one_time,race,hispanic+white,0.0486
"""


def mean_of_runs(params):
    """One run's contact rate is some 4% off, as its share of men in the top quintile varies."""
    return summed(measure(params | {"population": 10_000}, seed) for seed in range(100, 106))


def test_the_bundled_table_covers_every_weight():
    covered = [name for statistic in read_statistics() for name in statistic.weights]
    assert sorted(covered) == sorted(name for name in PARAMETERS if "_weight_" in name)


def test_the_bundled_weights_hold_the_overall_statistics():
    tally = mean_of_runs({})
    for statistic in read_statistics():
        if statistic.term in ("mean", "same_race"):
            assert statistic.measured(tally) == pytest.approx(statistic.value, rel=0.05)


@pytest.mark.slow
def test_weights_can_be_fitted_for_another_city_and_used(tmp_path, capsys):
    table, city, fitted = (tmp_path / name for name in ("city.csv", "city.json", "fitted.json"))
    table.write_text(ANOTHER_CITY)
    city.write_text(json.dumps({"population": 10_000, "share_black": 0.3, "share_white": 0.654}))
    assert main([str(table), "-o", str(fitted), "--params", str(city), "--rounds", "30"]) == 0
    assert "casual same_race" in capsys.readouterr().out
    tally = mean_of_runs(json.loads(fitted.read_text()))
    for statistic in read_statistics(table):
        assert statistic.measured(tally) == pytest.approx(statistic.value, rel=0.08)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("network,term,value\n", "no column level"),
        (
            ANOTHER_CITY + "main,race,green,0.3",
            'row 8: the model has no network statistic "main race green"',
        ),
        (ANOTHER_CITY + "main,same_race,,76.5", "row 8: the value"),
        (ANOTHER_CITY + "main,mean", "row 8: the value"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, capsys, text, message):
    (tmp_path / "city.csv").write_text(text)
    assert main([str(tmp_path / "city.csv"), "-o", str(tmp_path / "fitted.json")]) == 2
    assert message in capsys.readouterr().err
