"""A rough picture of a campaign that has not finished."""

import numpy as np

from calib.inference.estimate import closest_runs
from calib.inference.evidence import Evidence
from calib.inference.problem import Problem
from calib.inference.records import Batch, Finding, Floats, Integers, Posterior
from calib.inference.runs import Runs


def stand_in(problem: Problem, numbers: Integers, parameters: Floats, outputs: Floats) -> Posterior:
    """The closest of these sets, which have succeeded. It is not a posterior sample."""
    closest = closest_runs(Evidence(problem, Runs([Batch("prior", parameters)], outputs)))
    count, sets = len(closest.draws), numbers[closest.sets]
    text = (
        f"The campaign is unfinished. Shown are the {count} runs closest to the targets so far, "
        "which are not a posterior sample."
        if count
        else "The campaign is unfinished, and has no successful run to show yet."
    )
    return Posterior(
        estimator=closest.estimator,
        draws=closest.draws,
        weights=closest.weights,
        sets=sets,
        ess=float(count),
        tolerance=np.zeros(len(problem.observations)),
        check_sets=sets,
        findings=(Finding("unfinished", text, "distrust"),),
    )
