"""Priors made wider or narrower, to show what rests on them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from priors.distribution import score_between, shares_beside
from priors.families.family import Floats
from priors.joint import JointPrior
from priors.prior import Prior


def stretched(priors: JointPrior, columns: list[int], factor: float) -> JointPrior:
    """With one prior, or all of one group, `factor` times as wide. It may raise ValueError."""
    changed = list(priors)
    for column in columns:
        prior = priors[column]
        if prior.family.is_text:
            raise ValueError("categories that are names have no width")
        if fields := prior.family.stretched(factor):
            changed[column] = replace(prior, **fields)
        else:
            changed[column] = _Stretched(**prior.to_dict(), factor=factor)
    return JointPrior(changed, priors.relations)


@dataclass(frozen=True)
class _Stretched(Prior):
    """Its normal score in the plain prior has the sd `factor`, so its median and range are kept.

    For a normal or lognormal prior with no cut, that multiplies the sd or sdlog.
    """

    factor: float = 1.0

    def log_density(self, x: ArrayLike) -> Floats:
        values = np.asarray(x, dtype=float)
        plain = super().log_density(values)
        if self._is_stepped:
            with np.errstate(divide="ignore"):
                own = np.log(self._tails(values, 1.0)[0] - self._tails(values, 0.0)[0])
            return np.where(plain > -np.inf, own, -np.inf)
        scores = score_between(*super()._tails(values, 0.5))
        return plain + scores**2 * (1 - self.factor**-2) / 2 - np.log(self.factor)

    def _value_at(self, below: Floats, above: Floats) -> Floats:
        return super()._value_at(*shares_beside(score_between(below, above) * self.factor))

    def _tails(self, x: Floats, places: Floats | float) -> tuple[Floats, Floats]:
        if not self._is_stepped:
            return shares_beside(score_between(*super()._tails(x, places)) / self.factor)
        ends = [score_between(*Prior._tails(self, x, end)) / self.factor for end in (0.0, 1.0)]
        below, above = (
            start + places * (stop - start)
            for start, stop in zip(*map(shares_beside, ends), strict=True)
        )
        return below, above
