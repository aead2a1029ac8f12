"""Outputs on the scale on which a surface is fitted to them."""

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.focus import Focus, compressed
from calib.inference.evidence import Evidence, typical_size
from calib.inference.records import Floats


class Levels:
    """Logarithmic where outputs are never negative, as epidemics grow by factors.

    A level is 0 at its target, and near that is about the residual over its tolerance.
    """

    def __init__(self, evidence: Evidence, focus: Focus, *, is_plain: bool = False) -> None:
        targets, outputs = evidence.targets, evidence.runs.outputs
        self._targets, self._tolerances = targets, focus.tolerances
        errors = targets.output_units * focus.tolerances
        self._is_positive = (outputs[evidence.succeeded].min(axis=0) >= 0) & (targets.centres >= 0)
        self._is_positive &= not is_plain
        self.is_plain = not self._is_positive.any()
        floors = np.maximum(tuning.LOG_FLOOR * errors, evidence.grain)
        if evidence.fits_mean:
            later = np.array_split(outputs[evidence.succeeded], 2)[-1]
            floors = np.maximum(floors, tuning.MEAN_LOG_FLOOR * typical_size(later, otherwise=0))
        wild = 100 * np.maximum(targets.output_units * evidence.prior_spread, errors)
        wild *= 1e4 if evidence.fits_mean else 1
        self._origins = np.where(self._is_positive, 0, targets.centres)
        self._bends = np.where(self._is_positive, floors, wild)
        self._zeros = self._bent(targets.centres)

        gaps = self._bent(outputs[focus.near]) - self._zeros
        # A residual is no straight function of a level, so take its slope over the near runs.
        across = typical_size(evidence.residuals[focus.near] / focus.tolerances) / typical_size(
            gaps
        )
        at_target = np.hypot(targets.centres - self._origins, self._bends) / errors
        self._slopes = np.where(targets.lacks_error | evidence.fits_mean, at_target, across)
        self._limits = 10 + 4 * np.quantile(np.abs(gaps) * self._slopes, 0.9, axis=0)
        self.near_middle = np.median(gaps, axis=0) * self._slopes

    def of(self, outputs: Floats) -> Floats:
        return (self._bent(outputs) - self._zeros) * self._slopes

    def tangent(self, outputs: Floats, touching: Floats) -> Floats:
        """Their levels, if the scale ran straight on from those levels.

        The mean of a logarithm is too low. Along a tangent it is right, once that touches nearby.
        """
        means = self.outputs(touching)
        steps = (outputs - means) / np.hypot(means - self._origins, self._bends)
        levels, most = self.of(outputs), tuning.LONGEST_TANGENT * self._slopes
        return np.minimum(self.of(means) + steps * self._slopes, levels + most).clip(levels - most)

    def off_tangent(self, levels: Floats, touching: Floats) -> Floats:
        """Back on the scale. A step down is left as it is, since it may pass an output of 0."""
        rises = np.maximum(levels - touching, 0) / self._slopes * self._is_positive
        return levels - (rises - np.log1p(rises)) * self._slopes

    def outputs(self, levels: Floats) -> Floats:
        bent = np.clip(levels / self._slopes + self._zeros, np.where(self._is_positive, 0, -99), 99)
        return np.sinh(bent) * self._bends + self._origins

    def residuals(self, levels: Floats, exact: Floats | None = None) -> Floats:
        """Over their tolerances. For a bare value, or an impossible output, the level stands in.

        `exact` are the residuals of the levels' outputs, if they are already known.
        """
        if self._targets.lacks_error.all():
            return compressed(levels, self._limits)
        residuals = self._targets.residuals(self.outputs(levels)) if exact is None else exact
        impossible = levels + np.sign(levels) * self._limits
        residuals = np.where(np.isfinite(residuals), residuals / self._tolerances, impossible)
        return compressed(np.where(self._targets.lacks_error, levels, residuals), self._limits)

    def _bent(self, outputs: Floats) -> Floats:
        return np.arcsinh(np.clip(outputs - self._origins, -1e150, 1e150) / self._bends)
