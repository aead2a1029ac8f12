"""The setting that a refusal offers, pasted where it says, gives the right reading."""

import re

import pytest

from calib import InputError
from calib.inputs.reading import read_campaign
from calib.inputs.strata import with_model_strata
from calib.inputs.tables import limits
from targets import Target
from tests.calib.inputs.helpers import PRIORS, TARGETS, saved, sheet_of

X = Target("x", value=8, low=6, high=11)
EXACT = Target("x", value=8)
SHEETS = sheet_of([["name", "value", "low", "high"], ["x", 8, 6, 11]])
SHEETS.parent.create_sheet("Other").append(["name", "value"])

# The table; settings already there; and the first target after pasting each offer in turn.
REFUSALS = {
    "population": ("name,Population,Cases,Rate\nx,900000,8,0.9", "", [EXACT]),
    "value with errors": ("name,Cases,Rate,Rate LCI,Rate UCI\nx,700,8,6,11", "", [X]),
    "rival names": ("name,Measure,value\nx,rate,8", "", [EXACT]),
    "rival times": (
        "Year,Date,x\n2001,2001-03-04,8\n2001,2001-03-05,9",
        "",
        [Target("x", "2001-03-04", value=8)],
    ),
    "rival sizes": ("name,n,N,value\nx,9,80,0.5", "", [Target("x", value=0.5, n=80)]),
    "unknown bounds": ("name,value,from,to\nx,8,6,11", "", [X, EXACT]),
    "under columns": ("name,Taux,sup,inf\nx,8,11,6", '[columns]\nvalue = "Taux"', [X, EXACT]),
    "beside ignored": ("name,value,sd,a,b\nx,8,1,6,11", 'ignore_columns = ["sd"]', [X, EXACT]),
    "above fixed": ("name,value,a,b\nx,8,6,11", "[fixed]\nsize = 1", [X, EXACT]),
    "twin's bounds": ("name,Value,Exact,ExactLow,ExactHigh\nx,8,8.04,6,11", "", [X, EXACT]),
    "adjusted for age": ("name,value,Age-adjusted a,Age-adjusted b\nx,8,6,11", "", [X, EXACT]),
    "unknown interval": ("name,value,span\nx,8,6 to 11", "", [X, EXACT]),
    "unknown error": ('name,value,"the ""error"""\nx,8,2', "", [Target("x", value=8, sd=2), EXACT]),
    "uncertain": ("name,value,uncert\nx,8,2", "", [Target("x", value=8, sd=2), EXACT]),
    "bounds of years": (
        "name,2001,2001_a,2001_b,2002,2002_a,2002_b\nx,8,6,11,20,17,22",
        "",
        [Target("x", 2001, value=8, low=6, high=11), Target("x", 2001, value=8)],
    ),
    "error of all years": ("name,2001,2002,sd\nx,8,9,1", "", [Target("x", 2001, value=8)]),
    "two errors": ("name,value,se,lb,ub,n\nx,8,1,6,11,90", "", [X]),
    "two intervals": ("name,value,low,high\nx,8 (6-11),2,30", "", [X]),
    "limits": ("name,value,min,max\nx,8,6,11", "", [X]),
    "misspelt": ("name,value,sdd\nx,8,2", "", [Target("x", value=8, sd=2), EXACT]),
    "numeric strata": (
        "Year,Sex,Band,Count,x,lb,ub\n2001,0,[20:25),700,8,6,11\n2001,1,[20:25),650,9,7,12",
        "[fixed]\nsize = 1",
        [Target("x", 2001, (("Sex", "0"),), value=8, low=6, high=11)],
    ),
    "two units": ("year,x (%),x (per 1000)\n2001,8,80", "", [Target("x", 2001, value=0.08)]),
    "no name": (
        "Country,2001,2002\nAvalon,8,9",
        "",
        [Target("x", 2001, value=8), Target("Avalon", 2001, value=8)],
    ),
    "one name for two": (
        "Indicator,value\ncases,8\ndeaths,2",
        'targets = [{ file = "x.csv", name = "x" }]',
        [EXACT],
    ),
    "two sheets": (saved(SHEETS), "", [X]),
    "outside its entry": ("name,Area,value\nx,N,8\nx,S,9", 'where = { Area = "N" }', [EXACT]),
    "one of two files": (
        "name,value,a,b\nx,8,6,11",
        'targets = ["x.csv", "other.csv"]',
        [X, EXACT],
    ),
    "told apart": ("name,Code,Área,value\nx,1,North,8\nx,2,South,9", "", [EXACT]),
    "too many": ("name,Area,value\nx,N,8\n" + "x,S,9\n" * limits.TARGETS, "", [EXACT]),
    "an sd in its own row": ("name,part,value\nx,mean,8\nx,sd,2", "", [Target("x", value=8, sd=2)]),
    "quartiles": ("name,value,IQR\nx,8,6-11", "", [EXACT]),
    "stacked": (
        "name,age,part,value\nx,1,mean,8\nx,1,lower,6\nx,1,upper,11\nx,2,mean,9",
        "",
        [Target("x", None, (("age", "1"),), value=8, low=6, high=11)],
    ),
}


def read(folder, text):
    (folder / "campaign.toml").write_text(text, "utf-8")
    return with_model_strata(read_campaign(folder), [("other", None, ())])


def with_each_offer(folder, settings):
    """The campaign file after each offer in its refusal is pasted into it."""
    text = 'model = "m:f"\npriors = "priors.csv"\n'
    text += 'targets = "x.csv"\n' * ("targets" not in settings) + settings + "\n"
    with pytest.raises(InputError) as refusal:
        read(folder, text)
    for place, lines in re.findall(r"([^\n]*):\n\n((?:.+\n)+)", str(refusal.value)):
        if "at the end" in place or "under [columns]" in place:
            yield text + lines
        else:
            key = lines.split()[0]
            gone = f"{key}|where" if "In its place" in place else key
            yield lines + (
                re.sub(rf"(?m)^({gone}) = .*", "", text) if "in place" in place else text
            )


@pytest.mark.parametrize(("table", "settings", "readings"), REFUSALS.values(), ids=REFUSALS)
def test_advice_on_targets(tmp_path, table, settings, readings):
    (tmp_path / "x.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    (tmp_path / "other.csv").write_text(TARGETS)
    (tmp_path / "priors.csv").write_text(PRIORS)
    texts = with_each_offer(tmp_path, settings)
    assert [read(tmp_path, text).targets[0] for text in texts] == readings


@pytest.mark.parametrize(
    ("table", "mean", "sd"),
    [
        ("name,dist,mean,sd,se\nd,normal,4,2,1", 4, 2),
        ("name,dist,mean (log scale),sd (log scale)\nd,lognormal,0,0.5", 1.133148, 0.603901),
    ],
)
def test_advice_on_priors(tmp_path, table, mean, sd):
    (tmp_path / "x.csv").write_text(TARGETS)
    (tmp_path / "priors.csv").write_text(table)
    (text,) = with_each_offer(tmp_path, "")
    (prior,) = read(tmp_path, text).priors
    assert (prior.mean, prior.sd) == pytest.approx((mean, sd), rel=1e-5)


def test_a_constant_among_the_priors_moves_to_fixed(tmp_path):
    (tmp_path / "x.csv").write_text(TARGETS)
    (tmp_path / "priors.csv").write_text(PRIORS + "stay.days,uniform,4.5,4.5")
    (text,) = with_each_offer(tmp_path, "")
    (tmp_path / "priors.csv").write_text(PRIORS)
    assert read(tmp_path, text).fixed == {"stay.days": 4.5}
