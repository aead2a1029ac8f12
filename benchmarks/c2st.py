"""The classifier two-sample test, as Lueckmann et al. (2021) computed it."""

import numba
import numpy as np
from sklearn.model_selection import KFold
from sklearn.neural_network import MLPClassifier

single = np.float32


def c2st(reference, draws, compiled=False):
    """A classifier's accuracy at telling the two apart: 0.5 at best, 1 at worst."""
    points = (np.vstack([reference, draws]) - reference.mean(axis=0)) / reference.std(axis=0)
    points, labels = points.astype(single), np.repeat([0, 1], [len(reference), len(draws)])
    width, accuracies = 10 * points.shape[1], []
    for train, test in KFold(5, shuffle=True, random_state=1).split(points):
        if compiled:
            guesses = compiled_guesses(points[train], labels[train], points[test], width)
        else:
            classifier = MLPClassifier((width, width), max_iter=10_000, random_state=1)
            guesses = classifier.fit(points[train], labels[train]).predict(points[test])
        accuracies.append((guesses == labels[test]).mean())
    return np.mean(accuracies)


def compiled_guesses(points, labels, unseen, width):
    """MLPClassifier's start, batches, penalty, Adam and stopping rule, several times faster."""
    rng, sizes = np.random.RandomState(1), (points.shape[1], width, width, 1)
    shapes = [(sizes[i] + 1, sizes[i + 1]) for i in range(3)]  # the last row holds the biases
    layers = tuple(
        (rng.uniform(-1, 1, shape) * np.sqrt(6 / (sum(shape) - 1))).astype(single)
        for shape in shapes
    )
    moments = tuple(np.zeros((2, layer.size), single) for layer in layers)
    order, best, stalled, steps = np.arange(len(points)), np.inf, 0, 0
    while stalled <= 10:
        rng.shuffle(order)
        loss, steps = epoch(layers, moments, points[order], labels[order].astype(single), steps)
        best, stalled = min(best, loss), (stalled + 1 if loss > best - 1e-4 else 0)
    return forward(layers, unseen)[-1][:, 0] > 0


@numba.njit(fastmath=True)
def forward(layers, points):
    values = [points]
    for depth, layer in enumerate(layers):
        sums, floor = values[-1] @ layer[:-1], single(0 if depth < 2 else -30)
        for row in sums:
            for unit in range(len(row)):
                row[unit] = max(row[unit] + layer[-1, unit], floor)
        values.append(sums)
    return values


@numba.njit(fastmath=True, error_model="numpy")
def epoch(layers, moments, points, labels, steps):
    loss, penalty = 0.0, single(1e-4)
    for start in range(0, len(points), 200):
        values, truth = forward(layers, points[start : start + 200]), labels[start : start + 200]
        chance = np.clip(1 / (1 + np.exp(-values[-1][:, 0])), 1.2e-7, 1 - 1.2e-7).astype(single)
        loss -= np.log(np.where(truth > 0, chance, 1 - chance)).sum()
        errors, steps = (chance - truth).reshape(-1, 1), steps + 1
        rate = single(1e-3 * np.sqrt(1 - 0.999**steps) / (1 - 0.9**steps))
        for depth in (2, 1, 0):
            layer, gradient = layers[depth], np.empty_like(layers[depth])
            np.dot(values[depth].T, errors, gradient[:-1])
            np.dot(np.ones(len(errors), single), errors, gradient[-1])
            errors = (errors @ layer[:-1].T) * (values[depth] > 0)
            weights, slopes = layer.reshape(-1), gradient.reshape(-1)
            mean, square, squares = moments[depth][0], moments[depth][1], single(0)
            for i in range(layer[:-1].size):
                squares += weights[i] * weights[i]
                slopes[i] += penalty * weights[i]
            loss += penalty / 2 * squares
            for i in range(len(weights)):
                slope = slopes[i] / single(len(truth))
                mean[i] += single(0.1) * (slope - mean[i])
                square[i] += single(0.001) * (slope * slope - square[i])
                weights[i] -= rate * mean[i] / (np.sqrt(square[i]) + single(1e-8))
    return loss / len(points), steps
