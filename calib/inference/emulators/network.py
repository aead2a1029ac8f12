"""A small mixture-density network: the distribution of one output, given some inputs.

It is trained by variational Adam (Khan et al. 2018), with a prior variance learned for each input
and each output column (automatic relevance determination). That finds the few parameters that
drive an output, and stops overfitting with no runs held back and no setting to tune.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from calib.inference.records import Floats

Singles = NDArray[np.float32]
single = np.float32

HIDDEN = 32
COMPONENTS = 4
BATCH = 64
LEARNING_RATE = 0.01
WEIGHT_NOISE = 0.6  # of the variational sd; all of it underfits small campaigns
# Output columns: a mean that all components share, then each one's logit, offset and log sd.
LOGIT, OFFSET, LOG_SD, COLUMNS = 1, 1 + COMPONENTS, 1 + 2 * COMPONENTS, 1 + 3 * COMPONENTS


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it can write to
        return numba.njit(**options)(function)


class Layers(NamedTuple):
    """Views into one flat vector of weights."""

    first: Singles  # (inputs, HIDDEN)
    second: Singles  # (HIDDEN, HIDDEN)
    last: Singles  # (HIDDEN, COLUMNS)
    linear: Singles  # (inputs,): straight from the inputs to the shared mean
    first_bias: Singles
    second_bias: Singles
    last_bias: Singles


class Examples(NamedTuple):
    """Training data. Fresh noise of the given sizes is added each time a row is used."""

    inputs: Singles  # (rows, inputs)
    input_sd: Singles  # (inputs,): normal noise
    input_width: Singles  # (inputs,): uniform noise, end to end
    outputs: Singles  # (rows,)
    output_sd: Singles  # (rows,)
    output_width: float


class Prediction(NamedTuple):
    """A mixture of normals for each row: every array is (rows, components)."""

    weights: Floats
    means: Floats
    sds: Floats


def train(examples: Examples, steps: int, rng: np.random.Generator) -> Singles:
    """The weights' posterior mean after `steps` minibatches."""
    inputs = examples.inputs.shape[1]
    group = _prior_groups(inputs)
    weights = np.zeros(len(group), single)
    layers = _layers(weights, inputs)
    layers.first[:] = rng.normal(0, 0.7 / np.sqrt(inputs), layers.first.shape)
    layers.second[:] = rng.normal(0, 1 / np.sqrt(HIDDEN), layers.second.shape)
    layers.last[:] = rng.normal(0, 0.02, layers.last.shape)
    layers.first_bias[:] = rng.normal(0, 0.5, HIDDEN)
    layers.last[:, 0] = rng.normal(0, 0.2, HIDDEN)
    layers.last_bias[OFFSET:LOG_SD] = np.linspace(-0.3, 0.3, COMPONENTS)
    # Reading noise from a table at a random offset is far cheaper than drawing it.
    table = 8 * max(len(weights), BATCH * (inputs + 1))
    _optimise(
        weights,
        group,
        examples,
        rng.integers(len(examples.outputs), size=(steps, BATCH)),
        rng.standard_normal(table, single),
        rng.random(table, single) - single(0.5),
        rng.integers(table - table // 8, size=(steps, 2)),
    )
    return weights


def predict(weights: Singles, inputs: Singles) -> Prediction:
    columns = _evaluate(weights, np.ascontiguousarray(inputs, single)).T.astype(float, order="C")
    shares = np.exp(columns[LOGIT:OFFSET] - columns[LOGIT:OFFSET].max(axis=0))
    return Prediction(
        (shares / shares.sum(axis=0)).T,
        (columns[0] + columns[OFFSET:LOG_SD]).T,
        np.exp(np.clip(columns[LOG_SD:], -9, 3)).T,
    )


def _prior_groups(inputs: int) -> NDArray[np.int64]:
    """For each weight, the group whose prior variance it shares. Group 0's is fixed."""
    size = (inputs + HIDDEN + COLUMNS + 2) * HIDDEN + inputs + COLUMNS
    group = np.zeros(size, single)
    layers = _layers(group, inputs)
    layers.last[:] = np.repeat(np.arange(4), [1, COMPONENTS, COMPONENTS, COMPONENTS])
    layers.first[:] = 4 + np.arange(inputs)[:, None]
    layers.linear[:] = 4 + inputs + np.arange(inputs)
    return group.astype(np.int64)


@_compiled
def _layers(flat: Singles, inputs: int) -> Layers:
    a = inputs * HIDDEN
    b = a + HIDDEN * HIDDEN
    c = b + HIDDEN * COLUMNS
    d = c + inputs
    return Layers(
        flat[:a].reshape(inputs, HIDDEN),
        flat[a:b].reshape(HIDDEN, HIDDEN),
        flat[b:c].reshape(HIDDEN, COLUMNS),
        flat[c:d],
        flat[d : d + HIDDEN],
        flat[d + HIDDEN : d + 2 * HIDDEN],
        flat[d + 2 * HIDDEN :],
    )


@_compiled
def _activate(values: Singles, bias: Singles, slopes: Singles) -> None:
    """A smooth ramp, in place. Like SiLU, but without an exponential, so that it vectorises."""
    for row in range(values.shape[0]):
        for unit in range(HIDDEN):
            values[row, unit] += bias[unit]
    flat, flat_slopes = values.reshape(-1), slopes.reshape(-1)
    for i in range(len(flat)):
        x = flat[i]
        inverse = single(1) / np.sqrt(x * x + single(2))
        gate = single(0.5) + single(0.5) * x * inverse
        flat[i] = x * gate
        flat_slopes[i] = gate + x * inverse * inverse * inverse


@_compiled
def _forward(layers: Layers, inputs: Singles, hidden: Singles, columns: Singles) -> None:
    """Fills `columns`, and `hidden` with both layers' values and then their slopes."""
    np.dot(inputs, layers.first, hidden[0])
    _activate(hidden[0], layers.first_bias, hidden[2])
    np.dot(hidden[0], layers.second, hidden[1])
    _activate(hidden[1], layers.second_bias, hidden[3])
    np.dot(hidden[1], layers.last, columns)
    linear = np.dot(inputs, layers.linear)
    for row in range(len(inputs)):
        columns[row, 0] += linear[row]
        for column in range(COLUMNS):
            columns[row, column] += layers.last_bias[column]


@_compiled
def _evaluate(weights: Singles, inputs: Singles) -> Singles:
    layers = _layers(weights, inputs.shape[1])
    columns = np.empty((len(inputs), COLUMNS), single)
    for start in range(0, len(inputs), 256):  # in blocks that stay in the processor's cache
        block = inputs[start : start + 256]
        hidden = np.empty((4, len(block), HIDDEN), single)
        _forward(layers, block, hidden, columns[start : start + 256])
    return columns


@_compiled
def _loss_gradient(columns: Singles, outputs: Singles) -> None:
    """Replaces `columns` by the gradient of the batch's mean negative log-likelihood."""
    share, fit, error, precision = np.empty((4, COMPONENTS), single)
    for row in range(BATCH):
        top_share = top_fit = single(-1e30)
        for k in range(COMPONENTS):
            log_sd = min(max(columns[row, LOG_SD + k], single(-9)), single(3))
            precision[k] = np.exp(-log_sd)
            error[k] = (outputs[row] - columns[row, 0] - columns[row, OFFSET + k]) * precision[k]
            share[k] = columns[row, LOGIT + k]
            fit[k] = share[k] - log_sd - single(0.5) * error[k] * error[k]
            top_share, top_fit = max(top_share, share[k]), max(top_fit, fit[k])
        all_shares = all_fits = single(0)
        for k in range(COMPONENTS):
            # The floor keeps clear of subnormal numbers, which are very slow.
            share[k] = np.exp(max(share[k] - top_share, single(-20)))
            fit[k] = np.exp(max(fit[k] - top_fit, single(-20)))
            all_shares += share[k]
            all_fits += fit[k]
        # A wide prediction has a faint gradient, so a network that gives up on a region stays
        # there. Such rows count for more (Seitzer et al. 2022); inputs alone set the weight.
        sd = single(0)
        for k in range(COMPONENTS):
            sd += share[k] / all_shares / precision[k]
        weight = min(max(sd, single(1)), single(10)) / single(BATCH)
        columns[row, 0] = 0
        for k in range(COMPONENTS):
            responsibility = weight * fit[k] / all_fits
            miss = min(max(error[k], single(-8)), single(8))  # one wild run must not wreck a step
            columns[row, LOGIT + k] = weight * share[k] / all_shares - responsibility
            columns[row, OFFSET + k] = -responsibility * miss * precision[k]
            columns[row, LOG_SD + k] = responsibility * (single(1) - miss * miss)
            columns[row, 0] += columns[row, OFFSET + k]


@_compiled
def _sum_rows(values: Singles, total: Singles) -> None:
    total[:] = 0
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            total[column] += values[row, column]


@_compiled
def _back_through(errors: Singles, weights: Singles, slopes: Singles) -> Singles:
    earlier = np.dot(errors, weights.T)
    flat, flat_slopes = earlier.reshape(-1), slopes.reshape(-1)
    for i in range(len(flat)):
        flat[i] *= flat_slopes[i]
    return earlier


@_compiled
def _backward(
    layers: Layers, inputs: Singles, hidden: Singles, errors: Singles, gradient: Layers
) -> None:
    np.dot(hidden[1].T, errors, gradient.last)
    _sum_rows(errors, gradient.last_bias)
    np.dot(errors[:, 0].copy(), inputs, gradient.linear)
    errors = _back_through(errors, layers.last, hidden[3])
    np.dot(hidden[0].T, errors, gradient.second)
    _sum_rows(errors, gradient.second_bias)
    errors = _back_through(errors, layers.second, hidden[2])
    np.dot(inputs.T, errors, gradient.first)
    _sum_rows(errors, gradient.first_bias)


@_compiled
def _fill_batch(
    examples: Examples,
    rows: NDArray[np.int64],
    normal: Singles,
    uniform: Singles,
    inputs: Singles,
    outputs: Singles,
) -> None:
    count = inputs.shape[1]
    for i in range(BATCH):
        row, normals, uniforms = rows[i], normal[i * (count + 1) :], uniform[i * (count + 1) :]
        for j in range(count):
            noise = examples.input_sd[j] * normals[j] + examples.input_width[j] * uniforms[j]
            inputs[i, j] = examples.inputs[row, j] + noise
        jitter = examples.output_sd[row] * normals[count] + examples.output_width * uniforms[count]
        outputs[i] = examples.outputs[row] + jitter


@_compiled
def _learn_prior(
    weights: Singles, variance: Singles, group: NDArray[np.int64], prior_precision: Singles
) -> None:
    """Each group's prior variance becomes its weights' mean square (empirical Bayes)."""
    squares, counts = np.zeros(group.max() + 1), np.zeros(group.max() + 1)
    for i in range(len(weights)):
        squares[group[i]] += weights[i] ** 2 + variance[i]
        counts[group[i]] += 1
    for i in range(len(weights)):
        if group[i] > 0:
            prior_precision[i] = 1 / (squares[group[i]] / counts[group[i]] + 1e-6)


@_compiled
def _optimise(
    weights: Singles,
    group: NDArray[np.int64],
    examples: Examples,
    batches: NDArray[np.int64],
    normal: Singles,
    uniform: Singles,
    offsets: NDArray[np.int64],
) -> None:
    rows, count = examples.inputs.shape
    sampled, gradient = np.zeros_like(weights), np.zeros_like(weights)
    mean_square, variance = np.zeros_like(weights), np.zeros_like(weights)
    momentum = np.zeros_like(weights)
    prior_precision = np.full(len(weights), 4, single)
    layers, gradients = _layers(sampled, count), _layers(gradient, count)
    inputs, outputs = np.empty((BATCH, count), single), np.empty(BATCH, single)
    hidden, columns = np.empty((4, BATCH, HIDDEN), single), np.empty((BATCH, COLUMNS), single)
    steps = len(batches)
    for step in range(steps):
        progress = step / steps
        # Weight noise comes in slowly: at full strength from the start it prunes what is unlearnt.
        warmth = single(WEIGHT_NOISE * min(1.0, 2 * progress))
        noise, start = normal[offsets[step, 0] :], offsets[step, 1]
        for i in range(len(weights)):
            sampled[i] = weights[i] + warmth * np.sqrt(variance[i]) * noise[i]
        _fill_batch(examples, batches[step], normal[start:], uniform[start:], inputs, outputs)
        _forward(layers, inputs, hidden, columns)
        _loss_gradient(columns, outputs)
        _backward(layers, inputs, hidden, columns, gradients)

        rate = single(LEARNING_RATE * min(step / 50, 0.5 + 0.5 * np.cos(np.pi * progress)))
        memory = single(max(0.01, 1 / (step + 1)))
        for i in range(len(weights)):
            pull = prior_precision[i] / single(rows)
            momentum[i] += single(0.1) * (gradient[i] + pull * weights[i] - momentum[i])
            mean_square[i] += memory * (gradient[i] ** 2 + single(1e-12) - mean_square[i])
            weights[i] -= rate * momentum[i] / (np.sqrt(mean_square[i]) + single(0.1) * pull)
            variance[i] = single(1) / (single(rows * BATCH) * mean_square[i] + prior_precision[i])
        if step % 25 == 24:
            _learn_prior(weights, variance, group, prior_precision)
