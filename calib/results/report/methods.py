"""A methods paragraph with this campaign's numbers, ready for a paper."""

from collections import Counter

from calib.results import wording
from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis

_ERRORS = {
    "normal": "normal error",
    "interval": "split-normal error from a 95% interval",
    "binomial": "binomial error",
    "poisson": "Poisson error",
    "lognormal": "lognormal error",
    "bounds": "hard bounds",
    "exact": "no stated error",
}
_PROPOSALS = {
    "guided": "were proposed with the help of an emulator fitted to earlier runs",
    "classic": "were proposed by perturbing the accepted particles",
}
_ESTIMATORS = {
    "emulator": (
        "An ensemble of small mixture-density networks, one per target, learned the likelihood "
        "from the model runs, and the posterior was sampled from it by tempered sequential "
        "Monte Carlo"
    ),
    "importance sampling": (
        "The posterior was estimated by importance sampling: real runs were weighted by "
        "likelihood times prior, over the density from which they were proposed"
    ),
    "abc-smc": "The posterior is the last weighted population",
}


def paragraphs(analysis: Analysis) -> list[str]:
    if analysis.provisional:
        return ["The methods paragraph is written once the campaign has finished."]
    sentences = [*_problem(analysis), *_search(analysis), *_estimate(analysis), *_checks(analysis)]
    return [" ".join(filter(None, sentences))]


def _problem(analysis: Analysis) -> list[str]:
    stored = analysis.stored
    kinds = Counter(target.kind for target in analysis.fitted_targets)
    errors = wording.listing(
        [f"{n} with {_ERRORS[k]}" for k, n in kinds.most_common()], len(_ERRORS)
    )
    output = "one run" if stored.replicates == 1 else f"the mean of {stored.replicates} runs"
    return [
        f"We calibrated {wording.count(len(stored.priors), 'parameter')} of the model "
        f"{stored.model} to {wording.count(len(analysis.fitted), 'target')} ({errors}).",
        f"Priors were independent, and each target was treated as an independent observation of "
        f"the output of {output}.",
        f'Each run took its other parameters from a posterior draw of "{stored.stage.earlier}".'
        if stored.stage
        else "",
    ]


def _search(analysis: Analysis) -> list[str]:
    stored = analysis.stored
    generations = sum(each.purpose != "check" for each in stored.generations)
    failed = len(stored.runs.failures)
    version = f"calib {stored.versions.get('calib', '')}".strip()
    return [
        "We used approximate Bayesian computation by sequential Monte Carlo (ABC-SMC), "
        f"as implemented in {version} with pyABC, with {len(stored.runs.numbers):,} model runs "
        f"in all (seed {stored.seed}).",
        f"The search took {wording.count(generations, 'generation')}; after those drawn from the "
        f"prior, parameter sets {_PROPOSALS[stored.method]}.",
        f"Failed runs ({failed:,}) were given zero likelihood." if failed else "",
    ]


def _estimate(analysis: Analysis) -> list[str]:
    posterior = analysis.posterior
    worth = "" if posterior.ess is None else f" (effective sample size {posterior.ess:,.0f})"
    return [f"{_ESTIMATORS[posterior.estimator]}{worth}.", statements.tolerance(analysis)]


def _checks(analysis: Analysis) -> list[str]:
    sentences = [f"We checked the fit with {statements.runs_shown(analysis)}."]
    if (coverage := analysis.posterior.diagnostics.get("emulator_coverage")) is not None:
        sentences.append(
            f"The emulator had not seen these runs; its 90% intervals held {coverage:.0%} of "
            "their outputs."
        )
    sentences.append(statements.targets_met(analysis))
    if not analysis.posterior.trusted:
        sentences.append("The fit did not pass its checks, for the reasons given above.")
    return sentences
