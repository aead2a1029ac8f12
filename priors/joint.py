"""All the parameters' priors together."""

from collections.abc import Iterator, Sequence

import numpy as np

from priors.prior import Floats, Prior


class JointPrior:
    """Parameters are (sets, priors). The priors are independent.

    Inference works on normal scores, which are standard normal whatever the prior is, and meets
    the parameters only through the maps here.
    """

    def __init__(self, priors: Sequence[Prior]) -> None:
        self._priors = tuple(priors)
        self.names = [prior.name for prior in priors]
        self.is_flat = np.array([prior.family.is_flat for prior in priors])

    def __len__(self) -> int:
        return len(self._priors)

    def __iter__(self) -> Iterator[Prior]:
        return iter(self._priors)

    def to_scores(self, parameters: Floats) -> Floats:
        return np.column_stack([p.to_score(x) for p, x in zip(self, parameters.T, strict=True)])

    def from_scores(self, scores: Floats) -> Floats:
        return np.column_stack([p.from_score(z) for p, z in zip(self, scores.T, strict=True)])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return self.from_scores(rng.standard_normal((len(self), count)).T)

    def log_density(self, parameters: Floats) -> Floats:
        return np.sum([p.log_density(x) for p, x in zip(self, parameters.T, strict=True)], axis=0)
