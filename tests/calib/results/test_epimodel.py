import subprocess
import warnings

import pandas as pd
import pytest

from calib.errors import InputError
from calib.inputs.reading import read_campaign
from calib.results.posterior.result import Result
from priors import Prior
from simulator.atlanta.epimodel import VECTORS
from simulator.atlanta.parameters import PARAMETERS
from tests.calib.results import made_up, needs


def exported(result, folder, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        file = result.export(folder / "params.csv", format="epimodel", **options)
    return pd.read_csv(file), " ".join(str(warning.message) for warning in caught)


def near(name, value):
    return Prior(name, "uniform", value, value * (1 + 1e-9))


def test_every_rule_names_an_input_of_the_model():
    inputs = {name for vector in VECTORS.values() for rule in vector for name in rule.inputs}
    assert inputs <= set(PARAMETERS)


def test_the_authors_values_come_out_under_their_names(tmp_path):
    priors = [near("ng_transmission", 0.1825625), near("ct_transmission", 0.08925)]
    priors += [near("test_rate_hispanic", 0.005), near("prep_stop_white", 0.0079)]
    priors += [near("departure_allowance", 0.001)]
    fixed = {"test_rate_white": 0.009, "population": 1000}
    table, said = exported(made_up.result(priors, model="atlanta", fixed=fixed), tmp_path, best=1)
    assert list(table.columns) == ["param", "value", "type"] and set(table.type) == {"numeric"}
    values = dict(zip(table.param, table.value, strict=True))
    # The rectal probabilities are those in the authors' PAFGuidelines code.
    assert (values["rgc.prob"], values["rct.prob"]) == pytest.approx((0.2509378, 0.128156), 1e-5)
    rates = [values[f"hiv.test.rate_{position}"] for position in (1, 2, 3)]
    assert rates == pytest.approx([0.0036, 0.005, 0.009])
    assert values["prep.discont.int_3"] == pytest.approx(87.4, abs=0.05)
    assert "departure_allowance, population" in said and "different engine" in said


def test_the_bundled_campaign_is_mapped_whole_and_r_reads_it(tmp_path):
    stored = made_up.campaign(read_campaign("atlanta").priors, model="atlanta")
    result = Result(made_up.from_emulator(stored))
    table, said = exported(result, tmp_path, draws=20)
    draws = result.draws(20)
    assert "Left out" not in said
    assert table.columns.str.fullmatch(r"[a-z][a-z0-9.]*(_[123])?").all()
    assert list(table["hiv.trans.scale_1"]) == pytest.approx(list(draws.hiv_scale_black))
    assert list(table["rct.ntx.int"]) == pytest.approx(list(draws.ct_duration))
    base = table["tx.halt.partial.rate_3"]
    odds = base / (1 - base) * table["tx.halt.full.or_3"]
    assert list(odds / (1 + odds)) == pytest.approx(list(0.45 * draws.art_halt_white))
    script = "cat(names(read.csv(commandArgs(TRUE))))"
    command = [needs.program("Rscript"), "-e", script, tmp_path / "params.csv"]
    assert subprocess.check_output(command, text=True).split() == list(table.columns)


def test_another_model_may_use_epimodel_names_itself(tmp_path):
    priors = [near("inf.prob_2", 0.3), near("my_rate", 1)]
    table, said = exported(made_up.result(priors, fixed={"inf.prob_1": 0.1}), tmp_path, draws=2)
    assert table.iloc[0].to_dict() == pytest.approx({"inf.prob_1": 0.1, "inf.prob_2": 0.3})
    assert "my_rate" in said


@pytest.mark.parametrize(
    ("name", "message"), [("inf.prob_2", "prob_1 is neither"), ("a_b", "no cal")]
)
def test_what_epimodel_could_not_load_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        exported(made_up.result([near(name, 1)]), tmp_path)


def test_the_version_that_reads_it_rightly_is_named(tmp_path):
    assert "EpiModel 2.6.2" in exported(made_up.result(), tmp_path, best=1)[1]
