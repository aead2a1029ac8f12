"""A methods paragraph with this campaign's numbers, ready for a paper."""

from collections import Counter

from calib import wording
from calib.methods import ESTIMATORS, METHODS
from calib.results.posterior import reuse, statements
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.errors import additions
from calib.results.posterior.population import is_refined
from priors import JointPrior


def paragraphs(analysis: Analysis) -> list[str]:
    if analysis.provisional:
        return ["The methods paragraph is written once the campaign has finished."]
    sentences = [*_problem(analysis), *_search(analysis), *_estimate(analysis), *_checks(analysis)]
    return [" ".join(filter(None, sentences))]


def _problem(analysis: Analysis) -> list[str]:
    stored = analysis.stored
    kinds = Counter(target.error.words for target in analysis.fitted_targets)
    errors = wording.listing([f"{n} with {words}" for words, n in kinds.most_common()], len(kinds))
    output = "one run" if stored.replicates == 1 else f"the mean of {stored.replicates} runs"
    observed = (
        "the model's expected output" if stored.fit_to == "mean" else f"the output of {output}"
    )
    is_serial = any(target.correlation is not None for target in analysis.fitted_targets)
    how = "an observation" if is_serial else "an independent observation"
    own = wording.count(len(stored.priors) - len(stored.unpassed), "parameter")
    of_errors = f", and {len(stored.unpassed)} of the targets' errors," * bool(stored.unpassed)
    return [
        f"We calibrated {own} of the model {stored.model}{of_errors} to "
        f"{wording.count(len(analysis.fitted), 'target')} ({errors}).",
        f"Priors were independent{_ties(stored.priors)}, and each target was treated as "
        f"{how} of {observed}.",
        *additions(analysis.fitted_targets),
        "Correlations fell geometrically with the time between errors of one series." * is_serial,
        f'Each run took its other parameters from a posterior draw of "{stored.stage.earlier}".'
        if stored.stage
        else "",
    ]


def _ties(priors: JointPrior) -> str:
    ties = [f"{' + '.join(priors.names[i] for i in group)} = 1" for group in priors.groups]
    ties += priors.relations.constraints
    return f" except that {wording.listing(ties, len(ties))}" if ties else ""


def _search(analysis: Analysis) -> list[str]:
    stored, failed = analysis.stored, len(analysis.stored.runs.failures)
    version = f"calib {stored.versions.get('calib', '')}".strip()
    batches = wording.count(sum(each.purpose != "check" for each in stored.batches), "batch", "es")
    purposes = {each.purpose for each in stored.batches}
    ways = ["from the prior"] * ("prior" in purposes)
    ways += [METHODS[stored.method].proposals] * ("search" in purposes)
    made = f"{len(stored.runs.own.numbers):,} " + (
        "new model runs" if stored.reuse.makers else "model runs in all"
    )
    return [
        f"We used {version}, with {made} (seed {stored.seed}).",
        *reuse.for_methods(stored),
        f"Parameter sets were proposed in {batches}: {', and then '.join(ways)}." * bool(ways),
        _abc_smc(analysis),
        f"Failed runs ({failed:,}) were given zero likelihood." if failed else "",
    ]


def _abc_smc(analysis: Analysis) -> str:
    """Empty where pyabc formed no population."""
    if not analysis.populations:
        return ""
    version = f"pyABC {analysis.stored.versions.get('pyabc', '')}".strip()
    generation, _ = analysis.populations[-1]
    return (
        f"{version} accepted and weighted them by approximate Bayesian computation with "
        f"sequential Monte Carlo (ABC-SMC), over "
        f"{wording.count(len(analysis.populations), 'generation')} that ended with "
        f"{generation.size:,} particles, with an adaptively scaled Euclidean distance and each "
        "tolerance a quantile of the previous generation's distances."
    )


def _estimate(analysis: Analysis) -> list[str]:
    posterior = analysis.posterior
    worth = "" if posterior.ess is None else f" (effective sample size {posterior.ess:,.0f})"
    instead = "not the last population but a refinement of it from all runs, " * is_refined(
        analysis
    )
    return [
        f"The posterior is {instead}{ESTIMATORS[posterior.estimator].in_full}{worth}.",
        statements.tolerance(analysis),
        statements.population(analysis),
    ]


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
