"""A campaign as a database that pyabc's `History` and plots open."""

import contextlib
import json
import math
import sqlite3
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from calib import weighted
from calib.inference.abc.quiet import quiet_pyabc
from calib.inference.records import Floats
from calib.inputs.repeats import distinct_labels
from calib.results import files
from calib.results.posterior.analysis import DEFAULT_DRAWS, Analysis
from calib.results.posterior.columns import numeric
from calib.results.posterior.population import refuse_without_population
from calib.results.posterior.summary import provenance
from calib.shown_targets import shown_value

if TYPE_CHECKING:
    import pyabc


def history(analysis: Analysis, draws: int | None) -> bytes:
    """pyabc's own populations, and then the posterior as one more."""
    refuse_without_population(analysis)
    import pyabc

    with tempfile.TemporaryDirectory() as folder, quiet_pyabc():
        file = Path(folder, "history.db")
        _fill(pyabc.History(f"sqlite:///{file}"), analysis, draws)
        with contextlib.closing(sqlite3.connect(file)) as connection, connection:
            connection.execute(f"PRAGMA application_id = {int.from_bytes(files.HISTORY_MARK)}")
        return file.read_bytes()


def _fill(history: "pyabc.History", analysis: Analysis, draws: int | None) -> None:
    stored = analysis.stored
    centres = [shown_value(target) for target in analysis.fitted_targets]
    observed = dict(zip(distinct_labels(analysis.fitted_targets), centres, strict=True))
    history.store_initial_data(
        ground_truth_model=None,
        options=provenance(analysis),
        observed_summary_statistics=observed,
        ground_truth_parameter={},
        model_names=[stored.model],
        distance_function_json_str=json.dumps({"name": "AdaptivePNormDistance", "p": 2}),
        eps_function_json_str=json.dumps({"name": "QuantileEpsilon"}),
        population_strategy_json_str=json.dumps({"batch_size": stored.batch_size}),
    )
    counted, epsilon = 0, math.inf
    for t, (generation, accepted) in enumerate(analysis.populations):
        sets, runs = analysis.sets.numbered(accepted.sets), accepted.tried * stored.replicates
        population = _population(
            analysis, sets.parameters, accepted.weights, sets.target_outputs, accepted.distances
        )
        counted, epsilon = counted + runs, generation.epsilon
        history.append_population(t, epsilon, population, runs, [stored.model])
    t, others = len(analysis.populations), len(stored.runs.own.numbers) - counted
    history.append_population(t, epsilon, _posterior(analysis, draws), others, [stored.model])
    history.done()


def _posterior(analysis: Analysis, draws: int | None) -> "pyabc.Population":
    posterior = analysis.posterior
    if posterior.sets is None:
        sets = analysis.draws(draws or DEFAULT_DRAWS)
        return _population(analysis, sets, np.ones(len(sets)))
    rows, weights = np.flatnonzero(posterior.weights), posterior.weights[posterior.weights > 0]
    if draws is not None:
        rng = np.random.default_rng(analysis.stored.seed)
        rows, weights = weighted.resample(posterior.weights, draws, rng), np.ones(draws)
    outputs = analysis.sets.numbered(posterior.sets[rows]).target_outputs
    distances = np.sqrt(analysis.squared_errors(outputs))
    return _population(analysis, posterior.draws[rows], weights, outputs, distances)


def _population(
    analysis: Analysis,
    parameters: Floats,
    weights: Floats,
    outputs: Floats | None = None,
    distances: Floats | None = None,
) -> "pyabc.Population":
    """An emulator's draws have no outputs, and so no statistics or distances."""
    import pyabc

    distances = np.full(len(parameters), np.nan) if distances is None else distances
    statistics: list[dict[str, float]] = [{}] * len(parameters)
    if outputs is not None:
        labels = distinct_labels(analysis.fitted_targets)
        statistics = [dict(zip(labels, row, strict=True)) for row in outputs[:, analysis.fitted]]
    named = numeric(analysis.stored.priors, parameters)
    sets = [dict(zip(named, row, strict=True)) for row in np.array([*named.values()]).T.tolist()]
    columns = (sets, (weights / weights.sum()).tolist(), statistics, distances.tolist())
    return pyabc.Population(
        [
            pyabc.Particle(0, pyabc.Parameter(values), weight, statistic, distance)
            for values, weight, statistic, distance in zip(*columns, strict=True)
        ]
    )
