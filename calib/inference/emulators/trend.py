"""The smooth course of all the outputs' levels over the parameters.

Targets share what is learned, since it is their principal components that are regressed. With
hints, what is learned from the model's own runs is their difference from the hints' trend.
"""

from collections.abc import Callable

import numpy as np
from scipy.fft import dct, idct

from calib.inference import tuning
from calib.inference.emulators.interface import Lesson
from calib.inference.emulators.levels import Levels
from calib.inference.emulators.noise import Noise, leading_axes
from calib.inference.emulators.process import Basis, Fitting, Kernel, Points, Regression
from calib.inference.emulators.series import find_series
from calib.inference.records import Floats, Integers


class Trend:
    """`errors` are the variances of the targets' errors, in levels."""

    def __init__(
        self, lesson: Lesson, scale: Levels, errors: Floats, rng: np.random.Generator
    ) -> None:
        evidence, focus, sets, effort, hints = lesson
        if evidence.problem.is_passed.sum() > tuning.MANY_PARAMETERS:
            centres = int(np.clip(len(sets) // 8, effort.centres, tuning.CROWDED * effort.centres))
            kernel_runs = int(tuning.CROWDED * effort.kernel_runs)
            effort = effort._replace(centres=centres, kernel_runs=kernel_runs)
        sets, outputs = sets[-effort.runs :], evidence.runs.outputs
        self._is_noisy, self._effort = evidence.is_noisy, effort
        self._noise = Noise.independent(errors)
        # An effect that one run's noise hides still moves a mean.
        self._least_telling = 1 + evidence.fits_mean * int(evidence.problem.is_passed.sum())
        # New runs were made where old ones fell short, so must not be lost among them.
        is_reused = evidence.runs.made_as("reused")[sets]
        new_per_old = min((~is_reused).sum() / max(is_reused.sum(), 1), 1)
        self._rarity = np.where(is_reused, new_per_old or 1, 1)
        points, levels = focus.at_runs(sets), scale.of(outputs[sets])

        if self._is_noisy:
            self.series = find_series(
                [each.label for each in evidence.targets], outputs[sets[-200:]]
            )
            precisions = _fading(points.plain, *tuning.NOISY_FADING)
        else:
            share, power = tuning.EXACT_FADING
            share = min(share, len(focus.near) / len(sets))
            # Runs in which the epidemic dies out are all alike, but the targets lie beyond them.
            least = max(float(np.linalg.norm(scale.near_middle)), 1)
            precisions = _fading(levels - scale.near_middle, share, power, least)

        self._hinted, hinted = None, np.zeros(levels.shape)
        if evidence.hints and len(hints):
            self._hinted = Trend(
                Lesson(evidence.hints, focus, hints, effort, hints[:0]), scale, errors, rng
            )
            hinted = self._hinted.at(points)[0]
            self._likeness = _likeness(levels, hinted, self._broad_basis(points, precisions, rng))
            hinted *= self._likeness

        if evidence.fits_mean and not scale.is_plain:
            # As in a generalised linear model, each fit places the tangents for the next.
            basis = self._broad_basis(points, precisions, rng)
            touching = hinted + Regression(basis, levels - hinted).left_out
            levels = scale.tangent(outputs[sets], touching)
            rough = hinted + Regression(basis, levels - hinted).left_out
            touching = scale.off_tangent(rough, touching)
            levels = scale.tangent(outputs[sets], touching)
            self._learn(points, levels, hinted, precisions, errors, rng)
            finer = self._left_out(hinted)
            levels = scale.tangent(outputs[sets], scale.off_tangent(finer, touching))
        near = self._learn(points, levels, hinted, precisions, errors, rng)
        self.near_levels, self.near_left_out = levels[near], self._left_out(hinted, near)
        if evidence.fits_mean:
            self.output_misses = outputs[sets] - scale.outputs(self._left_out(hinted))

    def at(self, points: Points) -> tuple[Floats, Floats]:
        """Levels, and its own variance along each row of `loadings`."""
        features, unspanned = self._basis.at(points)
        levels = self._middle + self._means.means(features) @ self.loadings
        if self._hinted:
            levels += self._likeness * self._hinted.at(points)[0]
        doubts = self._means.variances(features, unspanned)
        if not self._is_noisy:
            doubts += self._means.noise_variances  # roughness, which it cannot follow
        return levels, doubts

    def _learn(
        self,
        points: Points,
        levels: Floats,
        hinted: Floats,
        precisions: Floats,
        errors: Floats,
        rng: np.random.Generator,
    ) -> Integers:
        """Returns the near runs, if there is noise."""
        signal, near = levels, np.arange(0)
        if self._is_noisy:
            signal, precisions, near = self._first_look(
                points, levels, hinted, precisions, errors, rng
            )
        self._fit(points, levels - hinted, signal - hinted, precisions, rng)
        return near

    def _left_out(self, hinted: Floats, rows: Integers | slice = np.s_[:]) -> Floats:
        """Those runs' levels, as the other runs predict them."""
        return hinted[rows] + self._middle + self._means.left_out[rows] @ self.loadings

    def _broad_basis(self, points: Points, precisions: Floats, rng: np.random.Generator) -> Basis:
        centres = points.take(self._favoured(precisions, rng)[: self._effort.kernel_runs])
        return Basis(Kernel.broad(points.plain.shape[1]), centres, points, precisions)

    def _first_look(
        self,
        points: Points,
        levels: Floats,
        hinted: Floats,
        precisions: Floats,
        errors: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats, Integers]:
        """A rough trend, how far each run is to count, and the near ones.

        A run is judged by what the others predict for it, or its own noise would choose it.
        """
        basis = self._broad_basis(points, precisions, rng)
        # Along a series, the parameters move few of its waves, and the rest are shrunk to nothing.
        waves = self._along_series(dct, levels - hinted)
        signal = hinted + self._along_series(idct, Regression(basis, waves).left_out)
        squares = (levels - signal) ** 2 + errors
        variances = np.average(squares, 0, precisions)
        noisiness = np.log((squares / variances).mean(axis=1, keepdims=True))
        noisiness = Regression(basis, noisiness).left_out[:, 0]
        closeness = _fading(signal / np.sqrt(variances), *tuning.NOISY_FADING)
        precisions = closeness * np.exp(-np.maximum(noisiness - np.quantile(noisiness, 0.2), 0))
        near = np.argsort(-closeness * precisions, kind="stable")[: 3 * len(levels) // 4]
        self._noise = Noise.fit((levels - signal)[near[:500]], errors, self.series, rng)
        return signal, precisions, near

    def _along_series(self, transform: Callable[..., Floats], values: Floats) -> Floats:
        values = values.copy()
        for columns in (each for each in self.series if len(each) >= tuning.LONG_SERIES):
            values[:, columns] = transform(values[:, columns], norm="ortho")
        return values

    def _fit(
        self,
        points: Points,
        levels: Floats,
        signal: Floats,
        precisions: Floats,
        rng: np.random.Generator,
    ) -> None:
        """Regresses the levels along those axes in which `signal` stands out most from noise."""
        effort = self._effort
        self._middle, rows = np.average(levels, 0, precisions), self._favoured(precisions, rng)
        shown = self._noise.whitened(signal[rows[: 2 * effort.centres]] - self._middle)
        shown *= np.sqrt(precisions[rows[: len(shown)], None])
        most = 2 * points.plain.shape[1] + tuning.SPARE_COMPONENTS[self._is_noisy]
        sizes, axes = leading_axes(shown, most)
        components = self._noise.whitened(levels - self._middle) @ axes.T
        self.loadings = self._noise.coloured(axes)

        telling = (sizes > tuning.TELLING_COMPONENT[self._is_noisy]).sum()
        few = rows[: effort.kernel_runs]
        leading = components[few, : np.clip(telling, self._least_telling, tuning.KERNEL_COMPONENTS)]
        kernel = Fitting(points.take(few), leading, precisions[few]).best(effort.kernel_steps)
        self._basis = Basis(kernel, points.take(rows[: effort.centres]), points, precisions)
        self._means = Regression(self._basis, components)

    def _favoured(self, precisions: Floats, rng: np.random.Generator) -> Integers:
        """Rows in a random order that puts precise ones first, more often than not."""
        rates = self._rarity * np.maximum(precisions, 1e-4) ** 0.25
        return np.argsort(rng.exponential(size=len(precisions)) / rates)


def _fading(offsets: Floats, share: float, power: float, least: float = 1.0) -> Floats:
    """Precisions for rows. They fall as offsets pass `least`, and those of the nearest share."""
    distances = np.linalg.norm(offsets, axis=1)
    reach = max(np.quantile(distances, share), least)
    return np.maximum((1 + (distances / reach) ** 2) ** -power, 1e-14)


def _likeness(levels: Floats, hinted: Floats, basis: Basis) -> Floats:
    """For each target, the multiple of the hints that best helps to predict runs left out."""
    precisions = basis.roots[:, 0] ** 2
    own, other = (each - np.average(each, 0, precisions) for each in (levels, hinted))
    slopes = precisions @ (own * other) / (precisions @ other**2 + 1e-300)
    multiples = np.array([0 * slopes, slopes.clip(*tuning.LIKENESS), np.ones(len(slopes))])
    rests = (levels - each * hinted for each in multiples)
    losses = [precisions @ (rest - Regression(basis, rest).left_out) ** 2 for rest in rests]
    return np.choose(np.argmin(losses, axis=0), multiples)
