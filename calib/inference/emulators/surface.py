"""An emulator of the outputs themselves: a smooth trend, with normal noise if the model has any.

Its prediction goes through each target's own likelihood, widened by the trend's doubt.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from calib.inference import tuning
from calib.inference.emulators.blur import Blur, Errors, FixedBlur, VaryingBlur
from calib.inference.emulators.interface import Lesson, Measured
from calib.inference.emulators.noise import Noise
from calib.inference.emulators.scale_choice import scale_and_trend
from calib.inference.mixture import Mixture
from calib.inference.records import Floats, Integers

_BOX_VARIANCE = 1 / 3  # of an error that is even from -1 to 1
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Prediction(NamedTuple):
    residuals: Floats  # (sets, targets), over their tolerances
    doubts: Floats  # (sets, components): the variance of the trend
    errors: Errors


class Surface:
    def __init__(self, lesson: Lesson, rng: np.random.Generator) -> None:
        evidence, self._focus = lesson.evidence, lesson.focus
        targets = self._targets = evidence.targets
        self._prior, self._fits_mean = evidence.prior, evidence.fits_mean
        self._is_box, self._bias = targets.has_limits, np.zeros(len(targets))
        errors = self._errors = np.where(self._is_box, _BOX_VARIANCE, 1.0)
        self._levels, trend = scale_and_trend(lesson, errors, rng)
        self._trend = trend

        misses, self._noise_variances = np.zeros((0, len(targets))), np.zeros(len(targets))
        if evidence.fits_mean:
            self._noise_variances = (trend.near_levels - trend.near_left_out).var(axis=0)
        elif evidence.is_noisy:
            real, expected = map(self._levels.residuals, (trend.near_levels, trend.near_left_out))
            misses, self._noise_variances = real - expected, (real - expected).var(axis=0)
        if len(misses):
            self._bias = misses.mean(axis=0)
            misses = (misses - self._bias)[:2000]
            # Much noise rounds a box's edges, and then it matters more what targets share.
            self._is_box = self._is_box & (self._noise_variances < _BOX_VARIANCE / 3)
        self._box_variances = np.maximum(self._noise_variances * bool(len(misses)), 1e-6)

        self._blur: Blur
        if targets.is_intricate.any() or evidence.fits_mean:
            self._blur = VaryingBlur(misses, errors, trend.loadings, self._is_box, targets, rng)
        else:
            noise = Noise.fit(misses, errors, trend.series, rng) if len(misses) else None
            self._blur = FixedBlur(noise, errors, trend.loadings, self._is_box)
        self._constant = self._log_peaks(evidence.grain).sum()
        self._most_doubt, self._stakes = self._doubt_allowed(lesson)

    def _log_peaks(self, grain: Floats) -> Floats:
        """What a residual of 0 is worth, before any blur."""
        targets, tolerances = self._targets, self._focus.tolerances
        bare = np.log(np.where(grain > 0, grain, 1)) - _LOG_ROOT_TWO_PI
        peaks = np.where(targets.lacks_error, bare, targets.log_peaks) - np.log(tolerances)
        return peaks + (targets.has_limits & ~self._is_box) * (np.log(2) - _LOG_ROOT_TWO_PI)

    def _doubt_allowed(self, lesson: Lesson) -> tuple[float, float]:
        """The doubt beyond which a place is ruled out, and what multiplies a place's doubt."""
        evidence, focus, _, effort, _ = lesson
        # Every other batch looks anywhere. If all did, a vast prior would swallow the budget.
        if effort.daring > 1 and len(evidence.runs.batches) % 2:
            return np.inf, 1.0
        levels, doubts = self._trend.at(focus.at_runs(focus.near))
        # A miss that no parameters cure magnifies every error of the surface.
        least = (self._levels.residuals(levels) ** 2).sum(axis=1).min()
        is_hopeless = least > tuning.HOPELESS + 3 * len(self._errors) and not evidence.is_closing_in
        stakes = least if is_hopeless and not evidence.is_noisy else 1.0
        usual = stakes * np.median(doubts.sum(axis=1))
        return (tuning.MOST_DOUBT + 3 * usual) * effort.daring, stakes

    def log_likelihood(self, scores: Floats) -> Floats:
        """An answer leaves out what no run has come near, where a search would go and look."""
        parts = []
        for block in np.array_split(scores, len(scores) // 256 + 1):  # to stay within the cache
            prediction = self._predict(block)
            widest = np.minimum(prediction.errors.ratios.max(axis=1), 1)
            doubt = self._stakes * prediction.doubts.sum(axis=1) * widest**2
            parts.append(
                self._log_density(prediction) - np.maximum(doubt - self._most_doubt, 0) / 2
            )
        return np.concatenate(parts) + self._constant

    def doubt(self, scores: Floats) -> Floats:
        """Its own variance, in squared errors, over all the targets."""
        return self._trend.at(self._focus.points(scores))[1].sum(axis=1)

    def sharpening(self, scores: Floats) -> Floats:
        """How the log-likelihood would change if it had no doubt."""
        prediction = self._predict(scores)
        sure = prediction._replace(doubts=0 * prediction.doubts)
        return self._log_density(sure) - self._log_density(prediction)

    def promise(self, scores: Floats) -> Floats:
        """The log-likelihood, less the places that it knows already."""
        prediction = self._predict(scores)
        news = np.clip(prediction.doubts.sum(axis=1) / tuning.SCOUTED_DOUBT, 1e-3, 1)
        return self._log_density(prediction) + tuning.SCOUTING_PUSH * np.log(news)

    def log_likelihoods(self, data: Measured, scores: Floats, rows: Integers) -> Floats:
        residuals, doubts, errors = self._predict(scores)
        errors = errors._replace(log_gains=np.log(errors.ratios).sum(axis=1))
        return np.array(
            [
                self._log_density(Prediction(residuals[i] - seen, doubts[i], errors.take(i)))
                for seen, i in zip(self._seen(data), rows, strict=True)
            ]
        )

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        residuals, doubts, errors = self._predict(scores)
        # Normal errors, since a heavy tail would be held against the trend.
        sds = np.sqrt(self._errors) / errors.ratios
        if self._fits_mean:  # a single run may be impossible, where its mean is not
            levels = self._trend.at(self._focus.points(scores))[0]
            gaps = self._levels.tangent(data.outputs, levels) - levels
        else:
            gaps = self._levels.residuals(self._levels.of(data.outputs)) - residuals
        variances = sds**2 + self._noise_variances + doubts @ self._trend.loadings**2
        return ndtr((gaps + sds * ndtri(data.luck)) / np.sqrt(variances))

    def outputs(self, scores: Floats) -> Floats:
        """What the model gives there, if it has no noise or its mean is fitted."""
        return self._levels.outputs(self._trend.at(self._focus.points(scores))[0])

    def linearised(self, dimensions: int, rng: np.random.Generator) -> Mixture:
        """A normal near the posterior, found by taking the surface as a plane over the last one.

        What the plane leaves out counts as noise, so that the steps are short while it is large.
        """
        normal, identity = Mixture.prior(dimensions), np.eye(dimensions)
        for _ in range(tuning.LINEARISING_STEPS):
            scores = normal.sample(15 * dimensions, rng)
            residuals, doubts, _ = self._predict(scores)
            white, inputs = self._blur.whitened(residuals), np.insert(scores, 0, 1, axis=1)
            plane = np.linalg.solve(inputs.T @ inputs, inputs.T @ white)
            doubt = doubts.mean(axis=0) @ self._blur.whitened(self._trend.loadings) ** 2
            pulls = plane[1:] / (1 + doubt + (white - inputs @ plane).var(axis=0))
            covariance = np.linalg.inv(identity + pulls @ plane[1:].T)
            normal = Mixture(np.ones(1), -(covariance @ pulls @ plane[0])[None], covariance[None])
        return normal

    def _seen(self, data: Measured) -> Floats:
        errors = data.errors / self._ratios(data.parameters)
        return self._levels.residuals(self._levels.of(data.outputs)) + errors

    def _ratios(self, parameters: Floats | None) -> Floats:
        """Of each error's sd, as residuals have it, to its sd at these parameters."""
        held, own = self._targets.error_sds(), self._targets.error_sds(parameters)
        return np.where(held > 0, np.clip(held / (own + 1e-300), 1e-6, 1e6), 1)

    def _predict(self, scores: Floats) -> Prediction:
        levels, doubts = self._trend.at(self._focus.points(scores))
        targets, count = self._targets, len(scores)
        if not targets.is_intricate.any():
            errors = Errors(np.ones((count, 1)), np.zeros((count, 1)), np.zeros(count))
            return Prediction(self._levels.residuals(levels) + self._bias, doubts, errors)
        parameters = self._prior.from_scores(scores) if targets.fitted_priors else None
        outputs, ratios = self._levels.outputs(levels), self._ratios(parameters)
        own = targets.scores(outputs, parameters)
        with np.errstate(invalid="ignore", over="ignore"):
            gains = targets.alone(outputs, parameters) + own**2 / 2 - targets.log_peaks
        gains = np.where(targets.is_intricate & (np.abs(own) < 1e4), gains, np.log(ratios))
        ratios, shares = (
            np.broadcast_to(x, levels.shape) for x in (ratios, targets.shares(parameters))
        )
        residuals = self._levels.residuals(levels, own / ratios) + self._bias
        return Prediction(residuals, doubts, Errors(ratios, shares, gains.sum(axis=1)))

    def _log_density(self, prediction: Prediction) -> Floats:
        residuals, doubts, errors = prediction
        total = self._blur.log_density(residuals * ~self._is_box, doubts, errors)
        if self._is_box.any():
            variances = doubts @ self._trend.loadings**2 + self._box_variances
            sds, away = np.sqrt(variances[:, self._is_box]), np.abs(residuals[:, self._is_box])
            inner, outer = log_ndtr((1 - away) / sds), log_ndtr((-1 - away) / sds)
            total += (inner + np.log(-np.expm1(np.minimum(outer - inner, -1e-12)))).sum(axis=1)
        return total
