"""A whole fit: search, estimate the posterior, and check it with real runs."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from calib.errors import CalibError
from calib.inference import schedule
from calib.inference.abc.classic import Classic
from calib.inference.abc.generations import Search, run_generations
from calib.inference.abc.guided import Guided
from calib.inference.checks.diagnosis import diagnose
from calib.inference.evidence import Evidence
from calib.inference.importance import confirmed_within_bounds
from calib.inference.method import Estimate, Method
from calib.inference.mixture import resample
from calib.inference.records import Floats, Generation, Journal, Posterior
from calib.inference.streams import Use, random_stream
from priors import Prior
from targets import Target


def infer(
    priors: Sequence[Prior],
    targets: Sequence[Target],
    journal: Journal,
    *,
    method: str,
    sets: int,
    batch_sets: int,
    seed: int,
) -> Posterior:
    """Spends what is left of a budget of `sets` parameter sets."""
    chosen: Method = Guided(batch_sets) if method == "guided" else Classic(batch_sets, seed)
    search = Search(priors, targets, journal, chosen, seed, list(journal.generations()))
    generations = search.generations

    def evidence(count: int) -> Evidence:
        outputs = journal.outputs(_sets_in(generations[:count]))
        return Evidence(priors, targets, generations[:count], outputs)

    # One BLAS thread: the matrices are small, and sums come out the same on any number of cores.
    with threadpool_limits(1):
        spare = sets - _sets_in(generations) - schedule.check_sets(sets)
        if spare > 0:
            run_generations(search, schedule.generation_sizes(spare, batch_sets))

        searched = max(i for i, each in enumerate(generations) if each.purpose != "check") + 1
        learned = evidence(searched)
        if not learned.succeeded.any():
            raise CalibError("No simulation succeeded, so there is no posterior.")
        estimate = chosen.estimate(learned, random_stream(seed, Use.ESTIMATING, searched))

        if left := sets - _sets_in(generations):
            rng = random_stream(seed, Use.CHECKING, len(generations))
            generations.append(Generation("check", _check_draws(estimate, left, rng)))
            journal.start(generations[-1])
        checks, everything = np.arange(len(learned), sets), evidence(len(generations))
        rng = random_stream(seed, Use.DIAGNOSING, searched)
        if confirmed := confirmed_within_bounds(estimate, everything, checks):
            assert confirmed.sets is not None
            # With no noise in the model, a draw's own run is a run at that draw.
            estimate = confirmed
            checks = confirmed.sets[resample(confirmed.weights, len(checks), rng)]
        return diagnose(estimate, everything, checks, len(learned), rng)


def _sets_in(generations: Sequence[Generation]) -> int:
    return sum(len(each.parameters) for each in generations)


def _check_draws(estimate: Estimate, count: int, rng: np.random.Generator) -> Floats:
    """Posterior draws. Some are run twice, which measures the model's own noise."""
    distinct = resample(estimate.weights, count - count // 4, rng)
    return estimate.draws[np.resize(distinct, count)]
