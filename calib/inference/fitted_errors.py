"""A working value for errors that are fitted, before there is a posterior."""

import numpy as np

from calib.inference.problem import Problem
from calib.inference.records import Floats
from calib.inference.tuning import LEAST_SUCCESSES

_SCORES = np.linspace(-3, 3, 25)


def suited_errors(problem: Problem, outputs: Floats) -> Floats:
    """A parameter set whose errors are the likeliest for the best few of these runs.

    The errors choose the runs, and those the errors, one prior at a time.
    """
    prior, observations = problem.prior, problem.observations
    scores = np.zeros((1, len(prior)))
    for _ in range(2):
        fits = _floored(observations.pointwise(outputs, prior.from_scores(scores)))
        best = outputs[np.argsort(-fits, kind="stable")[:LEAST_SUCCESSES]]
        for column in observations.fitted_priors:
            tried = np.repeat(scores, len(_SCORES), axis=0)
            tried[:, column] = _SCORES
            parameters = prior.from_scores(tried)
            fits = np.mean([_floored(observations.pointwise(x[None], parameters)) for x in best], 0)
            scores = tried[[np.argmax(fits - _SCORES**2 / 2)]]
    return prior.from_scores(scores)[0]


def _floored(terms: Floats) -> Floats:
    """Summed, with an impossible output as merely a very bad one."""
    return np.maximum(terms, -1e6).sum(axis=1)
