"""Train the predictor of a partner's degree, as in section S2.3.1, and write its weights.

python -m simulator.mac.degree_fit    # needs scikit-learn
"""

import json
import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from simulator.mac import degrees
from simulator.mac.strata import BIN_COUNT, BIN_OF, DEGREES, MOST_PARTNERS

_SIZES = (1000, 5000, 10_000)
_LEAST_DEGREES = (1, 2, 3, 4, 5)
_NETWORKS_OF_EACH, _EPIDEMICS_ON_EACH = 8, 5
_PREVALENCE_EDGES = np.array([0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.35, 0.5])
_HIDDEN_UNITS, _ROUNDS = 12, 400


def scale_free_network(size: int, least_degree: int, rng: np.random.Generator) -> np.ndarray:
    """[edge, end]. Newcomers choose partners in proportion to 1 + the times each was chosen."""
    tickets, edges = list(range(least_degree)), []
    for newcomer in range(least_degree, size):
        chosen: set[int] = set()
        while len(chosen) < least_degree:
            chosen.add(tickets[int(rng.random() * len(tickets))])
        edges += [(newcomer, partner) for partner in chosen]
        tickets += [*chosen, newcomer]
    return np.array(edges)


def apparent_exponent(edges: np.ndarray) -> float:
    """Minus the slope of log frequency on log degree, as the paper defines it."""
    degree, frequency = np.unique(np.bincount(edges.ravel()), return_counts=True)
    return float(-np.polyfit(np.log(degree), np.log(frequency), 1)[0])


def exposures(edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """[prevalence band, case's bin, partner's bin]: new cases' uninfected partners in an epidemic.

    As the chance of transmission in a step shrinks, the wait along each edge becomes exponential,
    and people are infected in the order of their shortest paths from the first case.
    """
    degree = np.bincount(edges.ravel())
    size = len(degree)
    waits = coo_array((rng.exponential(size=len(edges)), tuple(edges.T)), shape=(size, size))
    infected_at = dijkstra(waits.tocsr(), directed=False, indices=rng.integers(size))
    rank = infected_at.argsort().argsort()
    pairs = np.take_along_axis(edges, rank[edges].argsort(axis=1), axis=1)
    band = np.digitize(rank[pairs[:, 0]] / size, _PREVALENCE_EDGES) - 1
    kept = np.isin(degree[pairs], DEGREES).all(axis=1) & (band < len(_PREVALENCE_EDGES) - 1)
    counts = np.zeros((len(_PREVALENCE_EDGES) - 1, BIN_COUNT, BIN_COUNT))
    np.add.at(counts, (band[kept], *BIN_OF[np.minimum(degree, MOST_PARTNERS)][pairs[kept]].T), 1)
    return counts


def _examples(rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Inputs, partners' bins and their counts, for each network."""
    middles = (_PREVALENCE_EDGES[:-1] + _PREVALENCE_EDGES[1:]) / 2
    for size, least, _ in product(_SIZES, _LEAST_DEGREES, range(_NETWORKS_OF_EACH)):
        edges = scale_free_network(size, least, rng)
        counts = np.sum([exposures(edges, rng) for _ in range(_EPIDEMICS_ON_EACH)], axis=0)
        band, case_bin, partner_bin = np.nonzero(counts)
        inputs = degrees.predictor_inputs(case_bin, middles[band], apparent_exponent(edges), least)
        yield inputs, partner_bin, counts[band, case_bin, partner_bin]


def main() -> None:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    # The rounds are fixed. The tests check the result against epidemics that it has not seen.
    warnings.simplefilter("ignore", ConvergenceWarning)
    examples = zip(*_examples(np.random.default_rng(1)), strict=True)
    inputs, partner_bins, counts = map(np.concatenate, examples)
    predictor = MLPClassifier(
        (_HIDDEN_UNITS,), "tanh", solver="lbfgs", max_iter=_ROUNDS, random_state=1
    ).fit(inputs, partner_bins, sample_weight=counts)
    names = ("hidden_weights", "output_weights", "hidden_biases", "output_biases")
    layers = zip(names, (*predictor.coefs_, *predictor.intercepts_), strict=True)
    lines = [f'  "{name}": {json.dumps(layer.round(4).tolist())}' for name, layer in layers]
    degrees.WEIGHTS_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
