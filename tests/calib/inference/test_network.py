"""The network and the Gaussian process, against plain twins and finite differences."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import softmax

from calib.inference import tuning
from calib.inference.emulators import network, training
from calib.inference.emulators.cells import COLUMNS, LOG_SD, LOGIT, OFFSET, mixture_cells
from calib.inference.emulators.noise import Factors, Noise
from calib.inference.emulators.process import Basis, Fitting, Kernel, Points, Regression


def plain_log_chances(columns, cells):
    size = np.exp(columns[:, 1:2])
    parts = stats.norm(
        columns[:, :1] + size * columns[:, OFFSET:LOG_SD], size * np.exp(columns[:, LOG_SD:COLUMNS])
    )
    chances = parts.cdf(cells[:, 1:]) - parts.cdf(cells[:, :1])
    return np.log((softmax(columns[:, LOGIT:OFFSET], axis=1) * chances).sum(axis=1))


def plain_network(layers, inputs, heads, cells):
    def ramp(x):
        return x * (1 + x / np.sqrt(x * x + 2)) / 2

    own = 1 + heads
    first = ramp(inputs @ layers.first + layers.first_bias[0] + layers.first_bias[own])
    second = ramp(first @ layers.second + layers.second_bias)
    columns = second @ layers.last + layers.last_bias[0] + layers.last_bias[own]
    gates = columns[:, COLUMNS:]
    columns[:, 0] += (
        (second * layers.readout[own]).sum(axis=1)
        + (inputs * (layers.linear[0] + layers.linear[own])).sum(axis=1)
        + (gates * inputs[:, -gates.shape[1] :]).sum(axis=1)
    )
    return plain_log_chances(columns, cells)


def some_cells(count, rng):
    """Narrow, wide and endless ones."""
    low = rng.normal(0, 0.7, count)
    cells = np.column_stack([low, low + rng.choice([1e-6, 0.05, 1, 1e4], count)])
    cells[::7, 0] = -1e4
    return cells


def test_a_cells_chance_is_scipys():
    rng = np.random.default_rng(0)
    columns, cells = rng.normal(0, 0.5, (500, COLUMNS)).astype(np.float32), some_cells(500, rng)
    expected = plain_log_chances(columns.astype(float), cells)
    assert mixture_cells(columns, cells)[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("sds", [1e2, 1e5, 1e6])
def test_a_cell_far_out_in_a_tail_is_very_unlikely(sds):
    low = sds * np.random.default_rng(0).uniform(1, 2, 500) * np.resize([-1, 1], 500)
    cells = np.column_stack([low, low + 0.05])
    log_chances, slopes = mixture_cells(np.zeros((500, COLUMNS), np.float32), cells)
    assert log_chances == pytest.approx(stats.norm.logsf(np.abs(cells).min(axis=1)), rel=1e-3)
    assert np.isfinite(slopes).all()


@pytest.fixture
def small_network():
    rng, sizes = np.random.default_rng(0), network.shapes(inputs=5, heads=3, gates=2)
    flat = rng.normal(0, 0.12, sizes.prod(axis=1).sum()).astype(np.float32)
    inputs = rng.standard_normal((30, 5), np.float32)
    return flat, sizes, training.Examples(inputs, np.arange(30) % 3, some_cells(30, rng))


def test_the_networks_gradient_is_that_of_finite_differences(small_network):
    flat, sizes, batch = small_network
    found = np.zeros_like(flat)
    loss = training.loss_and_gradient(
        network.layers_of(flat, sizes), batch, network.layers_of(found, sizes)
    )

    def plain_loss(weights):
        return -plain_network(network.layers_of(weights, sizes), *batch).mean()

    assert loss == pytest.approx(plain_loss(flat.astype(float)), abs=1e-3)
    rng, steps = np.random.default_rng(1), np.eye(len(flat)) * 1e-4
    for layer in network.layers_of(np.arange(len(flat)), sizes):
        picked = rng.permutation(layer.ravel())[:25]
        slopes = [
            (plain_loss(flat + steps[i]) - plain_loss(flat - steps[i])) / 2e-4 for i in picked
        ]
        assert found[picked] == pytest.approx(slopes, abs=0.01 * np.abs(slopes).max())


def test_inputs_in_two_parts_give_what_they_give_whole(small_network):
    flat, sizes, (inputs, heads, cells) = small_network
    layers, pairs = network.layers_of(flat, sizes), np.array([[4, 0], [1, 9], [1, 2]])
    shared, own = inputs[:, :2], inputs[:, 2:].reshape(10, 3, 3)
    found = network.log_chances(layers, shared, own, heads[:3], cells.reshape(10, 3, 2), pairs)
    for (row, block), chances in zip(pairs, found, strict=True):
        whole = np.column_stack([shared[[row] * 3], own[block]]).astype(float)
        expected = plain_network(layers, whole, heads[:3], cells[3 * block :][:3])
        assert chances == pytest.approx(expected, abs=0.01)


def test_the_network_learns_a_mean_and_a_noise_from_a_few_of_many_inputs():
    rng = np.random.default_rng(0)
    inputs, heads = rng.standard_normal((3000, 20), np.float32), np.zeros(3000, np.int64)
    mean = np.tanh(inputs[:, 0]) + 0.3 * inputs[:, 1] * inputs[:, 2]
    sd = np.exp(inputs[:, 3] / 3) / 4
    cells = rng.normal(mean, sd)[:, None] + [0, 1e-6]
    examples = training.Examples(inputs[:2000], heads[:2000], cells[:2000])
    layers = training.train(examples, 2000, 1, 4000, tuning.CAUTIOUS, rng)
    found = plain_network(layers, inputs[2000:], heads[2000:], cells[2000:]) - np.log(1e-6)
    best = stats.norm.logpdf(cells[:, 0], mean, sd)[2000:]
    assert (best - found).mean() < 0.06  # a constant noise alone would lose 0.11


def test_the_network_loads_where_no_folder_can_hold_compiled_code():
    code = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = []; "
        "from calib.inference.emulators.network import activate; print(activate.stats.cache_path)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"None"


@pytest.fixture
def runs():
    rng = np.random.default_rng(0)
    points = Points(*rng.standard_normal((2, 40, 3)))
    outputs = np.sin(points.plain @ rng.standard_normal((3, 2))) + rng.normal(0, 0.1, (40, 2))
    return points, outputs, rng.uniform(0.2, 1, 40)


def test_the_kernels_gradient_is_that_of_finite_differences(runs):
    fitting, vector = Fitting(*runs), np.random.default_rng(1).normal(0, 0.3, 15)
    slopes = optimize.approx_fprime(vector, lambda each: fitting(each)[0], 1e-7)
    assert fitting(vector)[1] == pytest.approx(slopes, abs=1e-5)


def test_the_regression_is_a_textbook_gaussian_process(runs):
    points, outputs, precisions = runs
    kernel, new = Kernel.broad(3), Points(*np.random.default_rng(1).standard_normal((2, 5, 3)))
    basis = Basis(kernel, points, points, precisions)
    regression, known, asked = Regression(basis, outputs), kernel.placed(points), kernel.placed(new)
    noise, centred = regression.noises[0], outputs[:, 0] - regression.centre[0]
    inverse = np.linalg.inv(kernel.between(known, known) + np.diag(noise / precisions))
    across = kernel.between(asked, known)
    variances = kernel.own(asked) - ((across @ inverse) * across).sum(axis=1)

    features, unspanned = basis.at(new)
    assert (regression.means(features) - regression.centre)[:, 0] == pytest.approx(
        across @ inverse @ centred, abs=1e-5
    )
    assert regression.variances(features, unspanned)[:, 0] == pytest.approx(
        variances * (centred @ inverse @ centred) / 40, rel=1e-3
    )
    misses = inverse @ centred / np.diag(inverse)
    assert regression.left_out[:, 0] == pytest.approx(outputs[:, 0] - misses, abs=1e-5)


def test_noise_that_many_targets_share_is_whitened():
    rng = np.random.default_rng(0)
    loadings = 3 * rng.standard_normal((2, 200))
    covariance = loadings.T @ loadings + 2 * np.eye(200)
    residuals = rng.standard_normal((400, 2)) @ loadings + rng.standard_normal((400, 200))
    noise = Noise.fit(residuals, np.ones(200), [], rng)
    variances = np.linalg.eigvalsh(noise.whitened(noise.whitened(covariance).T))
    # They spanned 2 to 2,000. With 200 targets in 400 runs, sampling leaves about 0.5 to 2.
    assert variances.min() > 0.4 and variances.max() < 2.5
    assert noise.coloured(noise.whitened(residuals)) == pytest.approx(residuals)


def test_factors_that_claim_more_than_the_variance_leave_some_noise():
    factors = Factors.sharing(np.ones(2), np.array([[1.01, 0.6]]))
    assert factors.sds == pytest.approx([0.005**0.5, 0.8])
