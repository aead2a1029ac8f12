"""What the two methods have in common."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from calib.inference.emulators.autoregressive import Emulator
from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture, effective_size
from calib.inference.records import Floats, Integers

LEAST_PARTICLES = 100  # effective ones, for a posterior of real runs to be trusted


@dataclass(frozen=True)
class Population:
    """The runs that a generation accepts."""

    sets: Integers
    weights: Floats
    distances: Floats


@dataclass(frozen=True)
class Estimate:
    """A posterior before real runs have checked it."""

    estimator: Literal["emulator", "importance sampling", "abc-smc"]
    draws: Floats  # on the parameters' own scales
    weights: Floats
    sets: Integers | None
    tolerances: Floats  # the sd allowed for each residual, stated error included
    emulator: Emulator | None = None

    @property
    def ess(self) -> float:
        return effective_size(self.weights)


class Method(Protocol):
    @property
    def population_size(self) -> int:
        """How many particles pyabc carries from one generation to the next."""

    def accept(self, evidence: Evidence) -> Population:
        """At most `population_size` runs, once enough have succeeded to learn from."""

    def tolerances(self, evidence: Evidence, epsilon: float) -> Floats:
        """Each residual's tolerance, when the population lies within distance `epsilon`."""

    def propose(
        self,
        evidence: Evidence,
        scores: Floats,
        weights: Floats,
        tolerances: Floats,
        rng: np.random.Generator,
    ) -> Mixture:
        """Where to simulate next, given the population's normal scores and weights."""

    def estimate(self, evidence: Evidence, rng: np.random.Generator) -> Estimate:
        """The posterior from all runs."""
