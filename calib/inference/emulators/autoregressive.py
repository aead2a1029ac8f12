"""The likelihood of the targets, learned from all simulations so far.

It factorises as p(no failure | θ) Π p(target j | θ, earlier targets), a network for each factor.
Conditioning on the earlier targets is what captures noise that outputs share.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import ndtr

from calib.inference import tuning
from calib.inference.emulators import network
from calib.inference.emulators.focus import Focus
from calib.inference.emulators.network import Examples, Prediction, Singles, single
from calib.inference.evidence import Evidence
from calib.inference.records import Flags, Floats, Integers
from calib.inference.tuning import LINEAR_RANGE, RARE_COMPONENT
from calib.processes import usable_cores

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def _in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(function, items))


def _compress(values: Floats) -> Floats:
    size = np.clip(np.abs(values), LINEAR_RANGE, 1e4)
    compressed = np.sign(values) * (LINEAR_RANGE + 2 * np.log1p((size - LINEAR_RANGE) / 2))
    return np.where(size > LINEAR_RANGE, compressed, values)


@dataclass(frozen=True)
class ParameterScale:
    """Normal scores as network inputs, centred on the population."""

    is_flat: Flags  # a model is smoother in a uniform parameter than in its normal score
    centre: Floats
    spread: Floats

    @classmethod
    def around(cls, population: Floats, is_flat: Flags) -> "ParameterScale":
        natural = np.where(is_flat, ndtr(population), population)
        low, high = np.quantile(natural, [0.1, 0.9], axis=0)
        return cls(is_flat, (low + high) / 2, np.maximum((high - low) / 2.56, 1e-12))

    def __call__(self, scores: Floats) -> Floats:
        natural = scores.copy()
        natural[:, self.is_flat] = ndtr(scores[:, self.is_flat])
        return _compress((natural - self.centre) / self.spread)


@dataclass(frozen=True)
class Channel:
    """How one residual is shown to its network, and what counts as meeting the target."""

    column: int  # among the targets, or FAILURE
    spread: float
    tolerance: float  # in spreads: a normal kernel's sd, or a box's half-width
    is_box: bool
    grain: float = 0.0  # in spreads: the step of a whole-number output, which is smoothed over
    log_about: float | None = None  # the value of a bare target that is compared on the log scale

    def __call__(self, residuals: Floats) -> Floats:
        if self.log_about is not None:
            residuals = self.log_about * np.log(np.maximum(1 + residuals / self.log_about, 1e-12))
        return _compress(residuals / self.spread)

    def likelihood(self, prediction: Prediction) -> Floats:
        weights, means, sds = prediction
        if self.is_box:
            away = np.abs(means)
            terms = ndtr((self.tolerance - away) / sds) - ndtr((-self.tolerance - away) / sds)
        else:
            variances = sds**2 + self.tolerance**2
            terms = np.exp(-0.5 * np.minimum(means**2 / variances, 1400)) / np.sqrt(variances)
        return (np.maximum(weights - RARE_COMPONENT, 0) * terms).sum(axis=1) + 1e-300

    @property
    def noise_sd(self) -> float:
        return 0.0 if self.is_box else self.tolerance

    @property
    def noise_width(self) -> float:
        return 2 * self.tolerance if self.is_box else 0.0


FAILURE = -1


def _with_failure(evidence: Evidence) -> Floats:
    return np.column_stack([evidence.residuals, ~evidence.succeeded])


def _channels(evidence: Evidence, spreads: Floats, tolerances: Floats) -> list[Channel]:
    channels = [] if evidence.succeeded.all() else [Channel(FAILURE, 0.5, 1.0, True, grain=0.5)]
    for column, target in enumerate(evidence.targets):
        outputs = evidence.runs.outputs[evidence.succeeded, column]
        if np.ptp(outputs) == 0:
            continue  # a constant output says nothing about the parameters
        spread, tolerance = spreads[column], tolerances[column]
        if grain := evidence.grain[column]:
            half = max(grain / 2, tolerance) / spread
            channels.append(Channel(column, spread, half, True, grain / spread))
        else:
            is_ratio = not target.has_error and min(target.centre, outputs.min()) > 0
            log_about = target.centre if is_ratio else None
            is_box = target.has_limits
            channels.append(Channel(column, spread, tolerance / spread, is_box, 0.0, log_about))
    return channels


@dataclass(frozen=True)
class Autoregressive:
    scale: ParameterScale
    channels: Sequence[Channel]
    networks: Sequence[Sequence[Singles]]  # for each channel, an ensemble

    def log_likelihood(self, scores: Floats) -> Floats:
        """Up to a constant. An ensemble averages logs, so that one member's artefact is vetoed."""
        # The earlier targets enter at their observed residuals, which are 0.
        inputs = np.zeros((len(scores), scores.shape[1] + len(self.channels)), single)
        inputs[:, : scores.shape[1]] = self.scale(scores)

        def factor(position: int) -> Floats:
            channel, members = self.channels[position], self._predict(position, inputs)
            return np.mean([np.log(channel.likelihood(each)) for each in members], axis=0)

        return sum(_in_threads(factor, range(len(self.channels))), np.zeros(len(scores)))

    def ranks(
        self, evidence: Evidence, sets: Integers, rng: np.random.Generator
    ) -> dict[int, Floats]:
        """For each target, where real runs fall in the emulator's distribution, from 0 to 1.

        The target's error is added to both, so only mistakes that matter to the fit show.
        """
        residuals, features = _with_failure(evidence)[sets], self.scale(evidence.scores[sets])
        observed = [
            channel(residuals[:, channel.column])
            + channel.noise_sd * rng.standard_normal(len(residuals))
            + channel.noise_width * (rng.random(len(residuals)) - 0.5)
            for channel in self.channels
        ]
        inputs = np.column_stack([features, *observed]).astype(single)
        ranks = {}
        for position, channel in enumerate(self.channels):
            if channel.column != FAILURE:
                members = self._predict(position, inputs)
                weights, means, sds = (np.hstack(parts) for parts in zip(*members, strict=True))
                error = channel.noise_sd**2 + (channel.noise_width**2 - channel.grain**2) / 12
                below = ndtr((observed[position][:, None] - means) / np.sqrt(sds**2 + error))
                ranks[channel.column] = (weights * below).sum(axis=1) / len(members)
        return ranks

    def _predict(self, position: int, inputs: Singles) -> list[Prediction]:
        own = np.ascontiguousarray(inputs[:, : len(self.scale.centre) + position])
        return [network.predict(weights, own) for weights in self.networks[position]]


def fit_emulator(
    evidence: Evidence, focus: Focus, effort: tuning.Effort, rng: np.random.Generator
) -> Autoregressive:
    """Trained on every run, and most exact within the focus."""
    steps = int(effort.epochs * np.clip(len(evidence) / network.BATCH, *tuning.STEPS_PER_EPOCH))
    scale = ParameterScale.around(focus.scores, evidence.prior.is_flat)
    channels = _channels(evidence, focus.spreads, focus.tolerances)
    features, residuals = scale(evidence.scores), _with_failure(evidence)
    shown = np.column_stack([features, *(each(residuals[:, each.column]) for each in channels)])
    exactly = np.zeros(features.shape[1])
    noise_sd = np.r_[exactly, [each.noise_sd for each in channels]].astype(single)
    noise_width = np.r_[exactly, [each.noise_width for each in channels]].astype(single)

    def train(job: tuple[int, np.random.Generator]) -> list[Singles]:
        position, stream = job
        channel, inputs = channels[position], features.shape[1] + position
        rows = shown if channel.column == FAILURE else shown[evidence.succeeded]
        # Blur what needs no resolving: detail far inside the tolerance, or far from the target.
        blur = np.hypot(
            tuning.BLUR_OF_TOLERANCE * channel.tolerance, tuning.BLUR_OF_MISS * rows[:, inputs]
        )
        examples = Examples(
            np.ascontiguousarray(rows[:, :inputs], single),
            noise_sd[:inputs],
            noise_width[:inputs],
            rows[:, inputs].astype(single),
            blur.astype(single),
            float(channel.grain),
        )
        return [network.train(examples, steps, stream) for _ in range(effort.members)]

    return Autoregressive(scale, channels, _in_threads(train, enumerate(rng.spawn(len(channels)))))
