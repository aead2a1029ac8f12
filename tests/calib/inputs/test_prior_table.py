import pytest
from scipy import stats

from calib import InputError
from calib.inputs.tables import limits
from priors import Prior
from tests.calib.inputs.helpers import campaign_of

HEADER = "name,distribution,low,high,mean,sd\n"


def test_priors_as_people_write_them(tmp_path):
    table = """Parameter;Prior;Min;Max;Mean;SE;Units;Reference
        beta;Log-Uniform;0,1;2;;;per day;assumed
        delay;Gaussian;0;Inf;5;1,5;days;
        symptomatic;beta;;;30;5;%;
    """
    assert campaign_of(tmp_path, priors=table).priors == (
        Prior("beta", "loguniform", 0.1, 2, unit="per day", source="assumed"),
        Prior("delay", "normal", low=0, mean=5, sd=1.5, unit="days"),
        Prior("symptomatic", "beta", mean=0.3, sd=0.05),
    )


def test_priors_from_python(tmp_path):
    row, read = {"distribution": "uniform", "low": 1, "high": 3}, (Prior("a", "uniform", 1, 3),)
    for priors in ({"a": stats.uniform(1, 2)}, {"a": row}, [{"name": "a"} | row]):
        assert campaign_of(tmp_path, priors=priors).priors == read
    with pytest.raises(InputError, match=r'the prior for "a": .*continuous'):
        campaign_of(tmp_path, priors={"a": (1, 3)})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (HEADER + "a,uniform,0,1,,\na,uniform,0,2,,", 'row 3: "a" already has a prior, in row 2'),
        (HEADER + "a,uniform,2,1,,", "row 2: low"),
        (HEADER + "a,beta,,,0.1,0.5", "row 2: no beta distribution"),
        (HEADER + "a,unifrom,0,1,,", 'Did you mean "uniform"'),
        (HEADER + "a,uniform,0,1,,\nforgotten,,,,,", "row 3: the distribution"),
        (HEADER + "a,uniform,0,1,,\nrate of recovery,uniform", "row 3: .* needs both"),
        (HEADER.replace("high", "hihg") + "a,normal,0,1,0,1", 'misspelling of "high"'),
        ("name,low,high\na,0,1", 'no "distribution" column'),
        (HEADER + "a,uniform,0,1,,\n" * (limits.PARAMETERS + 1), "the limit of"),
    ],
    ids=range(9),
)
def test_bad_priors_are_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=f"priors.csv.*{cause}"):
        campaign_of(tmp_path, priors=table)
