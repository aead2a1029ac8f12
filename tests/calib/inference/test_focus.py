"""Emulators' inputs are a function of the parameters' values."""

import numpy as np

from calib.inference.emulators.focus import Focus
from calib.inference.evidence import Evidence
from calib.inference.problem import Problem
from calib.inference.records import Batch
from calib.inference.runs import Runs
from priors import Prior
from targets import Target

PRIORS = [
    Prior("sigma", "lognormal", mean=1, sd=1),
    Prior("a", "uniform", 0, 1),
    Prior("b", "loguniform", 0.1, 10),
]
INSIDE = np.arange(200)


def focus_on(priors, outside=(), **settings):
    problem = Problem.of(priors, [Target("y", "normal", value=0.5, sd=0.3)], **settings)
    drawn = problem.prior.sample(len(INSIDE), np.random.default_rng(0))
    parameters = np.vstack([drawn, *outside])
    outputs = np.where(np.arange(len(parameters)) < len(drawn), parameters[:, 1], 50)[:, None]
    evidence = Evidence(problem, Runs([Batch("prior", parameters)], outputs))
    return Focus(evidence, 200), evidence


def test_a_run_and_a_query_at_the_same_place_have_the_same_inputs():
    focus, evidence = focus_on(PRIORS, unpassed=["sigma"])
    np.testing.assert_allclose(focus.at_runs(INSIDE), focus.points(evidence.scores), atol=1e-9)
    np.testing.assert_allclose(
        focus.network_inputs_at_runs(INSIDE), focus.network_inputs(evidence.scores), atol=1e-6
    )


def test_inputs_go_on_in_line_outside_the_prior():
    focus, evidence = focus_on(PRIORS, [[1, 1.1, 0.08], [1, -0.05, 12]])
    points, (_, a, b) = focus.at_runs(np.arange(202)), evidence.runs.parameters.T
    assert np.isfinite(points).all()
    for inputs, values in [(points.plain[:, 1], a), (points.plain[:, 2], np.log(b))]:
        line = np.polyfit(values[INSIDE], inputs[INSIDE], 1)
        np.testing.assert_allclose(inputs[200:], np.polyval(line, values[200:]), atol=1e-4)


def test_unpassed_priors_are_only_a_networks_last_inputs():
    focus, evidence = focus_on(PRIORS, unpassed=["sigma"])
    assert focus.at_runs(INSIDE).plain.shape == (200, 2)
    own = focus.network_inputs_at_runs(INSIDE)
    swapped = focus.network_inputs_at_runs(INSIDE, evidence.runs.parameters[::-1, :1])
    np.testing.assert_array_equal(swapped, np.column_stack([own[:, :4], own[::-1, 4:]]))
