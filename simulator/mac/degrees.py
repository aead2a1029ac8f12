"""Lifetime numbers of partners: their power law, and a partner's given a case's (S2.3.1)."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from simulator.mac.strata import BIN_COUNT, BIN_OF, DEGREES

WEIGHTS_FILE = Path(__file__).with_name("degree_weights.json")
PREVALENCE_STEP = 0.01
PREVALENCE_STEPS = 51  # the predictor was trained up to a prevalence of a half


def degree_shares(exponent: float) -> np.ndarray:
    """[bin, degree]: the share of people with each number of lifetime partners."""
    shares = np.zeros((BIN_COUNT, DEGREES[-1] + 1))
    shares[BIN_OF[DEGREES], DEGREES] = DEGREES.astype(float) ** -exponent
    return shares / shares.sum()


def predictor_inputs(
    case_bin: np.ndarray, prevalence: np.ndarray, exponent: float, least_degree: int
) -> np.ndarray:
    """Along a new last axis, each scaled to lie roughly between -1 and 1."""
    scaled = (case_bin / 3 - 1, 3 * prevalence**0.5 - 1, 3 * exponent - 4.5, least_degree / 2 - 1.5)
    return np.stack(np.broadcast_arrays(*scaled), axis=-1)


def partner_bin_shares(exponent: float) -> np.ndarray:
    """[HIV prevalence step, the case's bin, a new partner's bin]; the last axis sums to one."""
    prevalence = np.arange(PREVALENCE_STEPS)[:, None] * PREVALENCE_STEP
    inputs = predictor_inputs(np.arange(BIN_COUNT), prevalence, exponent, int(DEGREES[0]))
    layers = _layers()
    hidden = np.tanh(inputs @ layers["hidden_weights"] + layers["hidden_biases"])
    odds = np.exp(hidden @ layers["output_weights"] + layers["output_biases"])
    return odds / odds.sum(axis=-1, keepdims=True)


@cache
def _layers() -> dict[str, np.ndarray]:
    return {name: np.array(layer) for name, layer in json.loads(WEIGHTS_FILE.read_text()).items()}
