"""The methods and estimators, by the names that users and the database know them by.

Nothing heavy is imported, so that reading a campaign or a result does not load pyabc.
"""

from typing import NamedTuple


class MethodEntry(NamedTuple):
    reference: str  # of a calib.inference.method.Method
    proposals: str  # how its parameter sets are proposed, for a methods paragraph


DEFAULT_METHOD = "guided"
REUSING_METHOD = "guided"  # the one that can learn from runs that it did not propose
METHODS = {
    "guided": MethodEntry(
        "calib.inference.guided:Guided", "by an emulator fitted to all earlier runs"
    ),
    "classic": MethodEntry(
        "calib.inference.classic:Classic", "by perturbing the accepted particles"
    ),
}

FIT_TO = ("run", "mean")  # what the targets measure; the first is the default

EMULATOR = "emulator"
IMPORTANCE_SAMPLING = "importance sampling"
ABC_SMC = "abc-smc"
CLOSEST_RUNS = "closest runs"


class EstimatorEntry(NamedTuple):
    brief: str
    in_full: str  # completes "The posterior is ..."


ESTIMATORS = {
    EMULATOR: EstimatorEntry(
        "a statistical stand-in for the model, learned from its runs",
        "that of an emulator: a Gaussian process, mixture-density networks or both learned the "
        "likelihood from the model runs, and it was sampled by tempered sequential Monte Carlo",
    ),
    IMPORTANCE_SAMPLING: EstimatorEntry(
        "weighted real runs",
        "an importance sample: real runs, weighted by likelihood times prior over the density "
        "from which they were proposed",
    ),
    ABC_SMC: EstimatorEntry(
        "the last population of real runs",
        "the last population of accepted runs, weighted by prior over proposal density",
    ),
    CLOSEST_RUNS: EstimatorEntry(
        "real runs, but no posterior sample", "unknown, and the closest runs stand in for it"
    ),
}
