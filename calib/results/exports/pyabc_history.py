"""A campaign as a database that pyabc's `History` and plots open."""

import contextlib
import json
import math
import sqlite3
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from calib.inference.abc.quiet import quiet_pyabc
from calib.inference.records import Floats
from calib.results import files, weighted
from calib.results.posterior.analysis import DEFAULT_DRAWS, Analysis
from calib.results.posterior.summary import provenance

if TYPE_CHECKING:
    import pyabc

# pyabc takes milliseconds to store a particle, and earlier populations serve only its plots.
PARTICLES_PER_GENERATION = 200


def history(analysis: Analysis, draws: int | None) -> bytes:
    """A population for what each generation proposed, and the posterior as the last."""
    import pyabc

    with tempfile.TemporaryDirectory() as folder, quiet_pyabc():
        file = Path(folder, "history.db")
        _fill(pyabc.History(f"sqlite:///{file}"), analysis, draws)
        with contextlib.closing(sqlite3.connect(file)) as connection, connection:
            connection.execute(f"PRAGMA application_id = {int.from_bytes(files.HISTORY_MARK)}")
        return file.read_bytes()


def _fill(history: "pyabc.History", analysis: Analysis, draws: int | None) -> None:
    stored = analysis.stored
    observed = {str(target.label): target.centre for target in analysis.fitted_targets}
    history.store_initial_data(
        ground_truth_model=None,
        options=provenance(analysis),
        observed_summary_statistics=observed,
        ground_truth_parameter={},
        model_names=[stored.model],
        distance_function_json_str=json.dumps({"name": "root summed squared standardised error"}),
        eps_function_json_str=json.dumps({"name": stored.method}),
        population_strategy_json_str=json.dumps({"batch_size": stored.batch_size}),
    )
    t, counted, made, epsilon = 0, 0, 0, math.inf
    for number, generation in enumerate(stored.generations):
        made += generation.finished
        epsilon = epsilon if generation.epsilon is None else generation.epsilon
        sets = analysis.sets.in_generations([number])
        if generation.purpose != "check" and len(sets):
            shown = slice(PARTICLES_PER_GENERATION)
            population = _population(analysis, sets.parameters[shown], sets.target_outputs[shown])
            history.append_population(t, epsilon, population, made - counted, [stored.model])
            t, counted = t + 1, made
    history.append_population(
        t, epsilon, _posterior(analysis, draws), made - counted, [stored.model]
    )
    history.done()


def _posterior(analysis: Analysis, draws: int | None) -> "pyabc.Population":
    posterior = analysis.posterior
    if posterior.sets is None:
        return _population(analysis, analysis.draws(draws or DEFAULT_DRAWS), None)
    rows, weights = np.flatnonzero(posterior.weights), posterior.weights[posterior.weights > 0]
    if draws is not None:
        rng = np.random.default_rng(analysis.stored.seed)
        rows, weights = weighted.resample(posterior.weights, draws, rng), np.ones(draws)
    outputs = analysis.sets.numbered(posterior.sets[rows]).target_outputs
    return _population(analysis, posterior.draws[rows], outputs, weights)


def _population(
    analysis: Analysis, parameters: Floats, outputs: Floats | None, weights: Floats | None = None
) -> "pyabc.Population":
    """With no outputs, as for an emulator's draws, particles have no statistics or distance."""
    import pyabc

    weights = np.ones(len(parameters)) if weights is None else weights
    statistics: list[dict[str, float]] = [{}] * len(parameters)
    distances = np.full(len(parameters), np.nan)
    if outputs is not None:
        labels = [str(target.label) for target in analysis.fitted_targets]
        statistics = [dict(zip(labels, row, strict=True)) for row in outputs[:, analysis.fitted]]
        distances = np.sqrt(analysis.squared_errors(outputs))
    sets = [dict(zip(analysis.parameter_names, row, strict=True)) for row in parameters.tolist()]
    columns = (sets, (weights / weights.sum()).tolist(), statistics, distances.tolist())
    return pyabc.Population(
        [
            pyabc.Particle(0, pyabc.Parameter(values), weight, statistic, distance)
            for values, weight, statistic, distance in zip(*columns, strict=True)
        ]
    )
