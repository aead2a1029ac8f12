import numpy as np
import pytest

from calib import InputError
from calib.inputs.campaign import ModelSource
from calib.inputs.reading import bundled_campaigns, read_campaign
from tests.calib.inputs.helpers import PRIORS, TARGETS, campaign_of

TABLES = 'priors = "priors.csv"\ntargets = "targets.csv"\n'
LEAST = 'model = "model.py:run"\n' + TABLES


@pytest.fixture
def write(tmp_path):
    folder = tmp_path / "étude 2"
    folder.mkdir()
    (folder / "priors.csv").write_text(PRIORS)
    (folder / "targets.csv").write_text(TARGETS)
    (folder / "model.py").write_text("raise SystemExit('reading must not import the model')")

    def write(text, encoding="utf-8"):
        (folder / "campaign.toml").write_text(text, encoding)
        return folder / "campaign.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_setting_is_read(write, encoding):
    text = """name = "é"
        seed = 4
        simulations = 1e3
        method = "Classic"
        batch_size = 50
        replicates = 2
        timeout = 30
        after = "first"
        [fixed]
        start = 2020-03-01
        sizes = [1, 2]
    """
    path = write(LEAST + text, encoding)
    campaign = read_campaign(path, seed=9, method=None)
    assert campaign.model == ModelSource("file", "model.py:run", path.parent)
    assert (campaign.name, campaign.seed, campaign.simulations) == ("é", 9, 1000)
    assert (campaign.method, campaign.batch_size, campaign.replicates) == ("classic", 50, 2)
    assert (campaign.timeout_seconds, campaign.after) == (30, ("first",))
    assert campaign.fixed == {"start": "2020-03-01", "sizes": [1, 2]}


def test_a_folder_stands_for_its_campaign_and_names_it(write):
    assert read_campaign(write(LEAST).parent).name == "étude 2"


@pytest.mark.parametrize(
    ("model", "kind"),
    [('"atlanta"', "builtin"), ('"a.b:c"', "module"), ('{ command = ["R", "a b.R"] }', "command")],
)
def test_kinds_of_model(write, model, kind):
    assert read_campaign(write(f"model = {model}\n{TABLES}")).model.kind == kind


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LEAST + "simulation = 5", 'no setting "simulation". Did you mean "simulations"'),
        (LEAST + "simulations = -1", "simulations is -1, but must be a whole number"),
        (LEAST + "simulations = nan", "whole number"),
        (LEAST + "seed = true", "whole number"),
        (LEAST + "seed = -1", "whole number"),
        (LEAST + 'timeout = "1h"', "number of seconds"),
        (LEAST + 'method = "smc"', '"guided" or "classic"'),
        (LEAST + 'name = ""', "one line"),
        (LEAST + "name = flu", "not a valid TOML file.*line 4"),
        (LEAST + '[columns]\nRate = "value"', "Our name goes on the left"),
        (LEAST + "[fixed]\nbeta = 1", '"beta" is fixed and has a prior'),
        (LEAST + "[fixed]\nsize = inf", "finite number"),
        (TABLES + '[fixed]\nmodel = "atlanta"', r"must come above \[fixed\]"),
        ('model = "atlnta"\n' + TABLES, 'Did you mean "atlanta"'),
        ('model = "model.py"\n' + TABLES, "name the model's function"),
        ('model = "gone.py:f"\n' + TABLES, "gone.py does not exist"),
        ('model = { command = "Rscript m.R" }\n' + TABLES, "list of words"),
        (LEAST.replace("targets.csv", "gone.csv"), "gone.csv: no such file"),
        (LEAST.replace('"targets.csv"', "3"), "path of a table"),
    ],
)
def test_bad_campaigns_are_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_campaign(write(text))


def test_a_setting_that_slipped_below_fixed_is_reported(write):
    (notice,) = read_campaign(write(LEAST + "[fixed]\nsimulations = 50")).notices
    assert "simulations is below [fixed]" in notice


def test_numpy_values_and_dicts_from_python(tmp_path):
    targets = {"a": np.float32(2), "b": {"value": 1, "sd": 0.5}}
    campaign = campaign_of(tmp_path, targets, seed=np.int64(3), fixed={"sizes": np.arange(2)})
    assert [(t.name, t.value, t.sd) for t in campaign.targets] == [("a", 2, None), ("b", 1, 0.5)]
    assert (type(campaign.seed), campaign.fixed) == (int, {"sizes": [0, 1]})


@pytest.mark.parametrize("name", bundled_campaigns())
def test_bundled_campaigns_read_cleanly(name):
    campaign = read_campaign(name)
    assert (campaign.name, campaign.notices) == (name, ())
    assert campaign.description
