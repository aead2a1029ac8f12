"""The additions that docs/architecture.md shows, each in a fit with a known posterior."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from priors import Prior, families
from targets import Target, kinds
from tests.calib.inference.problems import errors, fit, moments, normal_targets


@pytest.fixture
def shown(pytestconfig, monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "laplace", None)  # so that they are taken out afterwards
    monkeypatch.setitem(families.FAMILIES, "exponential", None)
    page = (pytestconfig.rootpath / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page[page.index("## Adding to inference") : page.index("## The built-in models")]
    names = vars(kinds) | {"np": np} | vars(families) | {"stats": stats, "dataclass": dataclass}
    for code in re.findall(r"```python\n(.*?)```", section, re.DOTALL):
        exec(code, names)
    return names


def test_a_new_kind_of_target_and_a_new_prior(shown):
    prior = Prior("rate", "exponential", mean=1)
    posterior = fit(
        lambda theta, _: theta, [prior], [Target("y", value=2, sd=0.5, kind="laplace")], 400
    )
    rates = np.linspace(0, 10, 10_000)
    exact = moments(rates, np.exp(-rates) * stats.laplace.pdf(2, rates, 0.5 / 2**0.5))
    assert max(errors(posterior, *exact)) < 0.2


def test_a_new_emulator(shown, monkeypatch):
    monkeypatch.setattr("calib.inference.emulators.panel.DESIGNS", [shown["Linear"]] * 2)
    prior = Prior("a", "normal", mean=0, sd=1)
    posterior = fit(
        lambda theta, rng: rng.normal(theta, 0.3), [prior], normal_targets([1], 0.4), 300
    )
    assert posterior.estimator == "emulator" and posterior.trusted
    assert max(errors(posterior, 0.8, 0.2**0.5)) < 0.2
