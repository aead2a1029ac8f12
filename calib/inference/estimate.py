"""A posterior before real runs have checked it."""

from dataclasses import dataclass

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.panel import Panel
from calib.inference.evidence import Evidence, typical_size
from calib.inference.records import Floats, Generation, Integers
from calib.methods import ABC_SMC, CLOSEST_RUNS
from calib.weighted import effective_size
from targets import ObservationModel


@dataclass(frozen=True)
class Estimate:
    estimator: str  # one of calib.methods.ESTIMATORS
    draws: Floats  # on the parameters' own scales
    weights: Floats
    sets: Integers | None  # None if the draws are no real runs
    tolerances: Floats  # the sd allowed for each residual, stated error included
    emulator: Panel | None = None
    is_settled: bool = True  # whether the sampling of that emulator came to rest

    @property
    def ess(self) -> float:
        return effective_size(self.weights)


def from_population(evidence: Evidence, generation: Generation) -> Estimate:
    population = generation.population
    assert population
    tolerances = abc_tolerances(generation, evidence.residuals[population.sets], evidence.targets)
    parameters = evidence.runs.parameters[population.sets]
    return Estimate(ABC_SMC, parameters, population.weights, population.sets, tolerances)


def abc_tolerances(generation: Generation, residuals: Floats, targets: ObservationModel) -> Floats:
    """The stated error with the sd, along each axis, of a point anywhere within the tolerance.

    The first generation has no tolerance, and the size of its `residuals` stands in.
    """
    assert generation.population
    sds = generation.epsilon * generation.population.scales / np.sqrt(len(targets) + 2)
    return np.hypot(np.where(np.isfinite(sds), sds, typical_size(residuals)), targets.residual_sd)


def beyond_stated(tolerances: Floats, targets: ObservationModel) -> Floats:
    """The part of each residual's sd that is no stated error, in the output's units."""
    return np.sqrt(np.maximum(tolerances**2 - targets.residual_sd**2, 0)) * targets.output_units


def closest_runs(evidence: Evidence) -> Estimate:
    """The closest tenth of the runs, equally weighted. It is not a posterior sample."""
    successes = int(evidence.succeeded.sum())
    count = min(max(successes // 10, tuning.LEAST_CLOSEST_RUNS), successes)
    sets = np.argsort(evidence.distances, kind="stable")[:count]
    parameters, weights = evidence.runs.parameters[sets], np.ones(count) / max(count, 1)
    return Estimate(CLOSEST_RUNS, parameters, weights, sets, evidence.targets.residual_sd)
