"""What proposes parameter sets. pyabc sees normal scores, so that no proposal leaves the prior."""

import threading
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyabc

from calib.inference.evidence import Evidence
from calib.inference.mixture import Mixture
from calib.inference.records import Floats
from calib.inference.streams import Use, random_stream
from calib.inference.tuning import (
    EVEN_WEIGHT_SHARE,
    LOCAL_FRACTION,
    NEIGHBOURS_PER_PARAMETER,
)
from priors import JointPrior
from priors.sifting import Kept

_GLOBAL_GENERATOR = threading.Lock()


def score_names(count: int) -> list[str]:
    """pyabc sorts parameters by name, and these sort by position."""
    return [f"{position:06d}" for position in range(count)]


def score_prior(count: int) -> pyabc.Distribution:
    return pyabc.Distribution(**dict.fromkeys(score_names(count), pyabc.RV("norm")))


def prior_scores(prior: JointPrior, seed: int, first: int, count: int) -> Floats:
    """The draws for sets numbered from `first`, which are the same however they are batched."""
    normals = score_prior(len(prior))
    streams = [random_stream(seed, Use.DRAWING_PRIOR, column) for column in range(len(prior))]

    def draw(size: int) -> Floats:
        columns = zip(normals.get_parameter_names(), streams, strict=True)
        return np.column_stack([normals[n].rvs(size=size, random_state=rng) for n, rng in columns])

    return prior.kept(draw, first + count).scores[first:]


class Proposal(pyabc.transition.Transition):
    """A transition whose density is a mixture of normals, which is stored with each batch."""

    mixture: Mixture | None = None  # None while there is only the prior to draw from

    def learn(self, evidence: Callable[[], Evidence], rng: np.random.Generator) -> None:
        """Before each batch: take in what is known beyond pyabc's last population."""

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Floats: ...

    def draw_allowed(self, prior: JointPrior, count: int, rng: np.random.Generator) -> Kept:
        """A set that breaks a constraint is replaced, and one that was drawn twice stays so."""
        scores = self.draw(count, rng)
        if not prior.relations.constraints:
            return Kept(scores, 0.0)
        assert self.mixture
        is_broken = ~prior.allows_scores(scores)
        _, copies = np.unique(scores[is_broken, 0], return_inverse=True)
        spare = prior.kept(partial(self.mixture.sample, rng=rng), count)
        scores[is_broken] = spare.scores[copies]
        return Kept(scores, spare.log_share)


class Perturbation(Proposal):
    """pyabc's normal kernels about the last population, in equal shares.

    The local one follows ridges and separate modes. The other has the whole population's
    covariance, without which the tails are lost and the weights collapse.
    """

    def fit(self, X: pd.DataFrame, w: Floats) -> None:
        w = (1 - EVEN_WEIGHT_SHARE) * w + EVEN_WEIGHT_SHARE / len(w)
        wide = pyabc.MultivariateNormalTransition(bandwidth_selector=lambda *_: 1.0)
        wide.fit(X, w)
        self.kernels, self.mixture = [wide], Mixture(w, X.to_numpy(), wide.cov[None])
        if (least := NEIGHBOURS_PER_PARAMETER * X.shape[1] / len(X)) < 1:
            local = pyabc.LocalTransition(k_fraction=max(least, LOCAL_FRACTION))
            local.fit(X, w)
            self.kernels.append(local)
            halves = self.mixture, Mixture(w, X.to_numpy(), local.covs)
            self.mixture = Mixture.blend([(0.5, half) for half in halves])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """pyabc draws from numpy's global generator, which is put back as it was."""
        with _GLOBAL_GENERATOR:
            state = np.random.get_state()
            np.random.seed(rng.integers(2**32, size=4))
            try:
                return self.rvs(count).to_numpy(copy=True)
            finally:
                np.random.set_state(state)

    def rvs_single(self) -> pyabc.Parameter:
        return self.kernels[np.random.randint(len(self.kernels))].rvs_single()

    def pdf(self, x: pyabc.Parameter) -> float:
        return np.mean([kernel.pdf(x) for kernel in self.kernels])


class MixtureProposal(Proposal):
    """A given mixture, such as that of a stored batch."""

    def __init__(self, mixture: Mixture | None = None) -> None:
        self.mixture = mixture

    def fit(self, X: pd.DataFrame, w: Floats) -> None:
        """The mixture does not follow from the population."""

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        assert self.mixture
        return self.mixture.sample(count, rng)

    def rvs_single(self) -> pyabc.Parameter:
        (scores,) = self.draw(1, np.random.default_rng())
        return pyabc.Parameter(dict(zip(score_names(len(scores)), scores, strict=True)))

    def pdf(self, x: pyabc.Parameter) -> float:
        assert self.mixture
        scores = np.array([[x[name] for name in score_names(len(x))]])
        return np.exp(self.mixture.log_density(scores)[0])
