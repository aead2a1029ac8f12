"""An emulator of the outputs themselves: a smooth surface, with normal noise if the model has any.

Targets share what is learned, since the surface is fitted to their principal components. Its
prediction goes through each target's own likelihood, widened by the surface's doubt.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct
from scipy.special import log_ndtr, ndtr

from calib.inference import tuning
from calib.inference.emulators.interface import Lesson, Measured
from calib.inference.emulators.levels import Levels
from calib.inference.emulators.noise import Noise, leading_axes
from calib.inference.emulators.process import Basis, Fitting, Kernel, Points, Regression
from calib.inference.emulators.series import find_series
from calib.inference.mixture import Mixture
from calib.inference.records import Floats, Integers

_BOX_VARIANCE = 1 / 3  # of an error that is even from -1 to 1


class Prediction(NamedTuple):
    residuals: Floats  # (sets, targets), over their tolerances
    doubts: Floats  # (sets, components): the variance of the surface


class Surface:
    def __init__(self, lesson: Lesson, rng: np.random.Generator) -> None:
        evidence, focus, sets, effort = lesson
        if len(evidence.prior) > tuning.MANY_PARAMETERS:
            centres = int(np.clip(len(sets) // 8, effort.centres, tuning.CROWDED * effort.centres))
            kernel_runs = int(tuning.CROWDED * effort.kernel_runs)
            effort = effort._replace(centres=centres, kernel_runs=kernel_runs)
        sets, outputs = sets[-effort.runs :], evidence.runs.outputs
        self._focus, self._levels = focus, Levels(evidence, focus)
        self._is_noisy, self._is_box = evidence.is_noisy, evidence.targets.has_limits
        self._errors = np.where(self._is_box, _BOX_VARIANCE, 1.0)
        self._noise, self._bias = Noise.independent(self._errors), 0.0
        points, levels = focus.at_runs(sets), self._levels.of(outputs[sets])

        if self._is_noisy:
            self._series = find_series(
                [each.label for each in evidence.targets], outputs[sets[-200:]]
            )
            signal, precisions, near = self._first_look(points, levels, effort, rng)
            self._fit(points, levels, signal, precisions, effort, rng)
            self._learn_noise(levels[near], self._means.left_out[near], rng)
        else:
            middle = np.median(self._levels.of(outputs[focus.near]), axis=0)
            share, power = tuning.EXACT_FADING
            precisions = _fading(levels - middle, min(share, len(focus.near) / len(sets)), power)
            self._fit(points, levels, levels, precisions, effort, rng)

        # The directions in which the surface's own error moves whitened residuals.
        loadings = self._noise.whitened(self._loadings * ~self._is_box)
        self._axes = np.linalg.svd(loadings, full_matrices=False).Vh
        if not self._is_noisy and not self._is_box.any():
            self._axes = loadings  # orthonormal already, so that an SVD could turn them anyhow
        self._overlaps = (loadings @ self._axes.T) ** 2
        self._most_doubt, self._stakes = self._doubt_allowed(lesson)

    def _doubt_allowed(self, lesson: Lesson) -> tuple[float, float]:
        """The doubt beyond which a place is ruled out, and what multiplies a place's doubt."""
        evidence, focus, _, effort = lesson
        # Every other batch looks anywhere. If all did, a vast prior would swallow the budget.
        if effort.daring > 1 and len(evidence.runs.batches) % 2:
            return np.inf, 1.0
        residuals, doubts = self._predict(evidence.scores[focus.near])
        # A miss that no parameters cure magnifies every error of the surface.
        least = (residuals**2).sum(axis=1).min()
        is_hopeless = least > tuning.HOPELESS + 3 * len(self._errors) and not evidence.is_closing_in
        stakes = least if is_hopeless and not self._is_noisy else 1.0
        usual = stakes * np.median(doubts.sum(axis=1))
        return (tuning.MOST_DOUBT + 3 * usual) * effort.daring, stakes

    def _first_look(
        self, points: Points, levels: Floats, effort: tuning.Effort, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Integers]:
        """A rough surface, how far each run is to count, and the near ones.

        A run is judged by what the others predict for it, or its own noise would choose it.
        """
        precisions = _fading(points.plain, *tuning.NOISY_FADING)
        centres = points.take(_favoured(precisions, rng)[: effort.kernel_runs])
        basis = Basis(Kernel.broad(points.plain.shape[1]), centres, points, precisions)
        # Along a series, the parameters move few of its waves, and the rest are shrunk to nothing.
        waves = self._along_series(dct, levels)
        signal = self._along_series(idct, Regression(basis, waves).left_out)
        squares = (levels - signal) ** 2 + self._errors
        variances = np.average(squares, 0, precisions)
        noisiness = np.log((squares / variances).mean(axis=1, keepdims=True))
        noisiness = Regression(basis, noisiness).left_out[:, 0]
        closeness = _fading(signal / np.sqrt(variances), *tuning.NOISY_FADING)
        precisions = closeness * np.exp(-np.maximum(noisiness - np.quantile(noisiness, 0.2), 0))
        near = np.argsort(-closeness * precisions, kind="stable")[: 3 * len(levels) // 4]
        self._noise = Noise.fit((levels - signal)[near[:500]], self._errors, self._series, rng)
        return signal, precisions, near

    def _along_series(self, transform: Callable[..., Floats], values: Floats) -> Floats:
        values = values.copy()
        for columns in (each for each in self._series if len(each) >= tuning.LONG_SERIES):
            values[:, columns] = transform(values[:, columns], norm="ortho")
        return values

    def _fit(
        self,
        points: Points,
        levels: Floats,
        signal: Floats,
        precisions: Floats,
        effort: tuning.Effort,
        rng: np.random.Generator,
    ) -> None:
        """Regresses the levels along those axes in which `signal` stands out most from noise."""
        self._middle, rows = np.average(levels, 0, precisions), _favoured(precisions, rng)
        shown = self._noise.whitened(signal[rows[: 2 * effort.centres]] - self._middle)
        shown *= np.sqrt(precisions[rows[: len(shown)], None])
        most = 2 * points.plain.shape[1] + tuning.SPARE_COMPONENTS[self._is_noisy]
        sizes, axes = leading_axes(shown, most)
        components = self._noise.whitened(levels - self._middle) @ axes.T
        self._loadings = self._noise.coloured(axes)

        telling = (sizes > tuning.TELLING_COMPONENT[self._is_noisy]).sum()
        few = rows[: effort.kernel_runs]
        leading = components[few, : np.clip(telling, 1, tuning.KERNEL_COMPONENTS)]
        kernel = Fitting(points.take(few), leading, precisions[few]).best(effort.kernel_steps)
        self._basis = Basis(kernel, points.take(rows[: effort.centres]), points, precisions)
        self._means = Regression(self._basis, components)

    def _learn_noise(self, levels: Floats, left_out: Floats, rng: np.random.Generator) -> None:
        predicted = self._middle + left_out @ self._loadings
        misses = self._levels.residuals(levels) - self._levels.residuals(predicted)
        self._bias = misses.mean(axis=0)
        self._noise = Noise.fit((misses - self._bias)[:2000], self._errors, self._series, rng)
        # Much noise rounds a box's edges, and then it matters more what targets share.
        self._is_box = self._is_box & (misses.var(axis=0) < _BOX_VARIANCE / 3)

    def log_likelihood(self, scores: Floats) -> Floats:
        """An answer leaves out what no run has come near, where a search would go and look."""
        parts = []
        for block in np.array_split(scores, len(scores) // 256 + 1):  # to stay within the cache
            prediction = self._predict(block)
            unknown = np.maximum(self._stakes * prediction.doubts.sum(axis=1) - self._most_doubt, 0)
            parts.append(self._log_density(prediction) - unknown / 2)
        return np.concatenate(parts)

    def log_likelihoods(self, data: Measured, scores: Floats, rows: Integers) -> Floats:
        residuals, doubts = self._predict(scores)
        pairs = zip(self._seen(data), rows, strict=True)
        return np.array(
            [self._log_density(Prediction(residuals[i] - z, doubts[i])) for z, i in pairs]
        )

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        residuals, doubts = self._predict(scores)
        variances = self._noise.variances + doubts @ self._loadings**2
        return ndtr((self._seen(data) - residuals) / np.sqrt(variances))

    def linearised(self, dimensions: int, rng: np.random.Generator) -> Mixture:
        """A normal near the posterior, found by taking the surface as a plane over the last one.

        What the plane leaves out counts as noise, so that the steps are short while it is large.
        """
        normal, identity = Mixture.prior(dimensions), np.eye(dimensions)
        for _ in range(tuning.LINEARISING_STEPS):
            scores = normal.sample(15 * dimensions, rng)
            residuals, doubts = self._predict(scores)
            white, inputs = self._noise.whitened(residuals), np.insert(scores, 0, 1, axis=1)
            plane = np.linalg.solve(inputs.T @ inputs, inputs.T @ white)
            doubt = doubts.mean(axis=0) @ self._noise.whitened(self._loadings) ** 2
            pulls = plane[1:] / (1 + doubt + (white - inputs @ plane).var(axis=0))
            covariance = np.linalg.inv(identity + pulls @ plane[1:].T)
            normal = Mixture(np.ones(1), -(covariance @ pulls @ plane[0])[None], covariance[None])
        return normal

    def _seen(self, data: Measured) -> Floats:
        return self._levels.residuals(self._levels.of(data.outputs)) + data.errors

    def _predict(self, scores: Floats) -> Prediction:
        features, unspanned = self._basis.at(self._focus.points(scores))
        levels = self._middle + self._means.means(features) @ self._loadings
        doubts = self._means.variances(features, unspanned)
        if not self._is_noisy:
            doubts += self._means.noise_variances  # roughness, which the surface cannot follow
        return Prediction(self._levels.residuals(levels) + self._bias, doubts)

    def _log_density(self, prediction: Prediction) -> Floats:
        residuals, doubts = prediction
        white, added = self._noise.whitened(residuals * ~self._is_box), doubts @ self._overlaps
        forgiven = (white @ self._axes.T) ** 2 * added / (1 + added)
        total = (forgiven - np.log1p(added)).sum(axis=1) / 2 - (white**2).sum(axis=1) / 2
        if self._is_box.any():
            noise = np.maximum(self._noise.variances - _BOX_VARIANCE, 1e-6)
            sds = np.sqrt((doubts @ self._loadings**2 + noise)[:, self._is_box])
            away = np.abs(residuals[:, self._is_box])
            inner, outer = log_ndtr((1 - away) / sds), log_ndtr((-1 - away) / sds)
            total += (inner + np.log(-np.expm1(np.minimum(outer - inner, -1e-12)))).sum(axis=1)
        return total


def _fading(offsets: Floats, share: float, power: float) -> Floats:
    """Precisions for rows. They fall as offsets pass 1, and those of the nearest share."""
    distances = np.linalg.norm(offsets, axis=1)
    reach = max(np.quantile(distances, share), 1.0)
    return np.maximum((1 + (distances / reach) ** 2) ** -power, 1e-14)


def _favoured(precisions: Floats, rng: np.random.Generator) -> Integers:
    """Rows in a random order that puts precise ones first, more often than not."""
    return np.argsort(rng.exponential(size=len(precisions)) / np.maximum(precisions, 1e-4) ** 0.25)
