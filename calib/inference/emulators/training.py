"""Trains the network by variational Adam (Khan et al. 2018).

A prior variance is learned for each input, and for each kind of a head's own weights (automatic
relevance determination). That finds what drives an output and how far heads may share, and stops
overfitting with no setting to tune.
"""

from typing import NamedTuple

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.cells import COLUMNS, COMPONENTS, LOG_SD, OFFSET, SIZE, mixture_cells
from calib.inference.emulators.compiling import Singles, compiled, single
from calib.inference.emulators.network import HIDDEN, Layers, gated, layers_of, shapes, upper_layers
from calib.inference.records import Floats, Integers
from calib.inference.threads import stop_if_abandoned

BATCH = 128
_SHAPING = slice(2, 5)  # the groups of weights by which inputs change a mixture's shape


class Examples(NamedTuple):
    inputs: Singles  # (rows, inputs)
    heads: Integers  # (rows,)
    cells: Floats  # (rows, 2): the ends between which the output lay


def train(
    examples: Examples,
    worth: float,
    gates: int,
    steps: int,
    temper: tuning.Temper,
    rng: np.random.Generator,
) -> Layers:
    """The weights' posterior mean. `worth` is how many independent rows the examples are worth."""
    inputs = examples.inputs.shape[1]
    sizes = shapes(inputs, examples.heads.max() + 1, gates)
    group = _prior_groups(sizes)
    state = np.zeros((7, len(group)), single)
    state[6] = tuning.WEIGHT_PRECISION
    layers, sampled, gradient = (layers_of(flat, sizes) for flat in state[:3])
    layers.first[:] = rng.normal(0, 0.7 / np.sqrt(inputs), layers.first.shape)
    layers.second[:] = rng.normal(0, 1 / np.sqrt(HIDDEN), layers.second.shape)
    layers.last[:] = rng.normal(0, 0.02, layers.last.shape)
    layers.last[:, 0] = rng.normal(0, 0.1, HIDDEN)
    layers.first_bias[0] = rng.normal(0, 0.5, HIDDEN)
    layers.last_bias[0, OFFSET:LOG_SD] = np.linspace(-0.8, 0.8, COMPONENTS)
    layers.last_bias[0, SIZE] = -0.5
    # Reading noise from a table at a random offset is far cheaper than drawing it.
    noise = rng.standard_normal(8 * len(group), single)
    batches = rng.integers(len(examples.heads), size=(steps, BATCH))
    offsets = rng.integers(7 * len(group), size=steps)
    count = np.arange(steps)
    rates = temper.learning_rate * np.minimum(count / 50, 0.5 + 0.5 * np.cos(np.pi * count / steps))
    # Weight noise comes in slowly: at full strength from the start it prunes what is unlearnt.
    warmths = tuning.WEIGHT_NOISE * np.minimum(1, 2 * count / steps)
    schedule = np.column_stack([rates, warmths, np.maximum(0.02, 1 / (count + 1))]).astype(single)
    for part in np.array_split(count, steps // 50):
        stop_if_abandoned()
        before = state.copy()
        _take_steps(
            state,
            sampled,
            gradient,
            examples,
            batches[part],
            schedule[part],
            noise,
            offsets[part],
            single(worth),
        )
        if not np.isfinite(state).all():  # a wild batch overflowed, so those steps are undone
            state[:] = before
        # Each group's prior variance becomes its weights' mean square (empirical Bayes).
        squares = np.bincount(group, state[0] ** 2 + state[5]) / np.maximum(np.bincount(group), 1)
        squares[_SHAPING] = np.minimum(squares[_SHAPING], temper.shaping)
        if part[0] >= temper.grace * steps:
            state[6] = np.where(group > 0, 1 / (squares[group] + 1e-6), tuning.WEIGHT_PRECISION)
    return layers


def _prior_groups(sizes: Integers) -> Integers:
    """For each weight, the group whose prior variance it shares. Group 0's is fixed."""
    group = np.zeros(sizes.prod(axis=1).sum(), single)
    layers, inputs = layers_of(group, sizes), np.arange(sizes[0, 0])
    kinds = np.repeat(np.arange(5), [1, 1, COMPONENTS, COMPONENTS, COMPONENTS])
    layers.last[:, :COLUMNS], layers.last_bias[1:, :COLUMNS] = kinds, 5 + kinds
    layers.first_bias[1:], layers.readout[:] = 10, 11
    layers.first[:] = 12 + inputs[:, None]
    layers.linear[0], layers.linear[1:] = 12 + len(inputs) + inputs, 12 + 2 * len(inputs) + inputs
    gates = group.max() + 1 + np.arange(sizes[2, 1] - COLUMNS)
    layers.last[:, COLUMNS:], layers.last_bias[:, COLUMNS:] = gates, gates
    return group.astype(np.int64)


@compiled
def _add_rows(values: Singles, heads: Integers, scales: Singles, totals: Singles) -> None:
    """Sums scaled rows by head. The first total takes them all."""
    totals[:] = 0
    for row in range(len(values)):
        total = totals[min(1 + heads[row], len(totals) - 1)]
        for column in range(values.shape[1]):
            total[column] += scales[row] * values[row, column]
    for own in range(1, len(totals)):
        for column in range(values.shape[1]):
            totals[0, column] += totals[own, column]


@compiled
def loss_and_gradient(layers: Layers, batch: Examples, gradient: Layers) -> float:
    """The batch's mean negative log chance. Its slopes are written into `gradient`."""
    inputs, heads, cells = batch
    size = len(heads)
    hidden, errors = (
        np.empty((4, size, HIDDEN), single),
        np.empty((size, layers.last.shape[1]), single),
    )
    np.dot(inputs, layers.first, hidden[0])
    upper_layers(layers, heads, hidden, errors)
    of_mean, ones = np.empty(size, single), np.ones(size, single)
    for row in range(size):
        own, line = 1 + heads[row], single(0)
        for i in range(inputs.shape[1]):
            line += inputs[row, i] * (layers.linear[0, i] + layers.linear[own, i])
        errors[row, 0] += line + gated(errors, row, inputs, row)
    log_chances, slopes = mixture_cells(errors, cells)
    loss, share = 0.0, single(1 / size)
    for row in range(size):
        loss -= log_chances[row] / size
        for column in range(COLUMNS):
            errors[row, column] = -slopes[column, row] * share
        of_mean[row] = errors[row, 0]
        for column in range(COLUMNS, errors.shape[1]):
            errors[row, column] = (
                of_mean[row] * inputs[row, inputs.shape[1] - errors.shape[1] + column]
            )

    np.dot(hidden[1].T, errors, gradient.last)
    _add_rows(errors, heads, ones, gradient.last_bias)
    _add_rows(inputs, heads, of_mean, gradient.linear)
    _add_rows(hidden[1], heads, of_mean, gradient.readout)
    gradient.readout[0] = 0  # the last layer has that weight already
    second = np.dot(errors, layers.last.T)
    for row in range(size):
        readout = layers.readout[1 + heads[row]]
        for unit in range(HIDDEN):
            second[row, unit] += of_mean[row] * readout[unit]
            second[row, unit] *= hidden[3, row, unit]
    np.dot(hidden[0].T, second, gradient.second)
    _add_rows(second, heads, ones, gradient.second_bias)
    first = np.dot(second, layers.second.T)
    for row in range(size):
        for unit in range(HIDDEN):
            first[row, unit] *= hidden[2, row, unit]
    np.dot(inputs.T, first, gradient.first)
    _add_rows(first, heads, ones, gradient.first_bias)
    return loss


@compiled
def _take_steps(
    state: Singles,
    layers: Layers,
    gradients: Layers,
    examples: Examples,
    batches: Integers,
    schedule: Singles,
    table: Singles,
    offsets: Integers,
    rows: float,
) -> None:
    """`layers` and `gradients` are views of the second and third rows of `state`."""
    weights, sampled, gradient, momentum = state[0], state[1], state[2], state[3]
    squares, variance, precision = state[4], state[5], state[6]
    inputs = np.empty((BATCH, examples.inputs.shape[1]), single)
    batch = Examples(inputs, np.empty(BATCH, np.int64), np.empty((BATCH, 2)))
    for step in range(len(batches)):
        rate, warmth, memory = schedule[step, 0], schedule[step, 1], schedule[step, 2]
        noise = table[offsets[step] :]
        for i in range(len(weights)):
            sampled[i] = weights[i] + warmth * np.sqrt(variance[i]) * noise[i]
        for i in range(BATCH):
            row = batches[step, i]
            for j in range(inputs.shape[1]):
                inputs[i, j] = examples.inputs[row, j]
            batch.heads[i] = examples.heads[row]
            batch.cells[i, 0], batch.cells[i, 1] = examples.cells[row, 0], examples.cells[row, 1]
        loss_and_gradient(layers, batch, gradients)

        for i in range(len(weights)):
            pull = precision[i] / rows
            squares[i] += memory * (gradient[i] ** 2 + single(1e-12) - squares[i])
            variance[i] = single(1) / (rows * single(BATCH) * squares[i] + precision[i])
            # The last term keeps idle weights from sinking into subnormal numbers.
            slope = gradient[i] + pull * weights[i] + single(1e-14)
            momentum[i] += single(0.1) * (slope - momentum[i])
            weights[i] -= rate * momentum[i] / (np.sqrt(squares[i]) + single(0.1) * pull)
