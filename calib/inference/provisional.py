"""A rough picture of a campaign that has not finished."""

from collections.abc import Sequence

import numpy as np

from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Generation, Posterior
from priors import Prior
from targets import Target


def closest_runs(
    priors: Sequence[Prior], targets: Sequence[Target], parameters: Floats, outputs: Floats
) -> Posterior:
    """The closest tenth of the runs so far, equally weighted. It is not a posterior sample."""
    evidence = Evidence(priors, targets, [Generation("prior", parameters)], outputs)
    successes = int(evidence.succeeded.sum())
    count = min(max(successes // 10, 20), successes)
    sets = np.argsort(evidence.distances(evidence.residuals), kind="stable")[:count]
    text = (
        f"The campaign is unfinished. Shown are the {count} runs closest to the targets so far, "
        "which are not a posterior sample."
    )
    return Posterior(
        estimator="closest runs",
        draws=parameters[sets],
        weights=np.full(count, 1 / max(count, 1)),
        sets=sets,
        ess=float(count),
        tolerance=np.zeros(len(targets)),
        check_sets=sets,
        findings=(Finding("unfinished", text, "distrust"),),
    )
