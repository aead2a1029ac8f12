"""An emulator of the data: one network gives each target's chance, given those before it.

It learns from runs observed as the targets were, so that it meets counts, zeros and piles as they
are. Every step of a series, and every repeated unit, teaches the same network.
"""

import numpy as np

from calib.inference import tuning
from calib.inference.emulators import network, training
from calib.inference.emulators.compiling import Singles, single
from calib.inference.emulators.interface import Lesson, Measured
from calib.inference.emulators.layout import CONTEXT, ENDLESS, Layout
from calib.inference.evidence import Evidence
from calib.inference.records import Flags, Floats, Integers


class Sequence:
    def __init__(
        self, lesson: Lesson, rng: np.random.Generator, *, backwards: bool, temper: tuning.Temper
    ) -> None:
        evidence, self._focus, sets, effort, hints = lesson
        targets, count = evidence.targets, len(evidence.targets)
        sets = np.r_[hints, sets][-min(effort.runs, max(effort.values // count, 500)) :]
        self._has_hints = bool(np.isin(sets, hints).any())
        most = 1 if targets.lacks_error.all() else tuning.MOST_MEASUREMENTS
        repeats = int(np.clip(effort.examples // (len(sets) * count), 1, most))
        values, shared = self._measured(evidence, sets, repeats, rng)
        nearest = np.argsort(np.linalg.norm(shared[: len(sets)], axis=1), kind="stable")
        near = values[nearest[: min(2 * len(sets) // 3, 2000)]]
        labels, observed = [target.label for target in targets], targets.centres[None]
        self._layout = Layout(labels, values, near, backwards)
        self._observed = self._layout.inputs(observed), self._layout.cells(observed)
        self._log_widths = self._layout.log_widths(values, targets.centres).sum()

        shared = self._flagged(shared, np.tile(evidence.succeeded[sets], repeats))
        examples = self._examples(shared, values, effort.examples, rng)
        # Measuring a run again teaches only as much as the errors outweigh the run's own noise.
        share = self._error_share(examples, values[: len(sets)], values[-len(sets) :])
        worth = min(len(sets) * count / (1 - share + share / repeats), len(examples.heads))
        each_pass = len(sets) * count / training.BATCH
        steps = int(np.clip(effort.passes * each_pass, *effort.steps))
        steps = min(steps, max(int(tuning.MOST_PASSES * each_pass), tuning.LEAST_STEPS))
        self._layers = training.train(examples, worth, CONTEXT, steps, temper, rng)

    def _measured(
        self, evidence: Evidence, sets: Integers, repeats: int, rng: np.random.Generator
    ) -> tuple[Floats, Singles]:
        """Values and inputs. Where errors are fitted, a run is measured under those of others."""
        rows, is_passed = np.tile(sets, repeats), evidence.problem.is_passed
        parameters = evidence.parameters[rows]
        if not is_passed.all():
            parameters[:, ~is_passed] = parameters[rng.permutation(len(rows))][:, ~is_passed]
        values = evidence.targets.measured(evidence.runs.outputs[rows], rng, parameters)[0]
        return values, self._focus.network_inputs_at_runs(rows, parameters[:, ~is_passed])

    def _flagged(self, shared: Singles, is_own: Flags) -> Singles:
        """One more input tells the model's own runs from hints, so their difference is learned."""
        return np.column_stack([shared, is_own]) if self._has_hints else shared

    def _examples(
        self, shared: Singles, values: Floats, most: int, rng: np.random.Generator
    ) -> training.Examples:
        """Some values of every run, if all would be too many."""
        parts = []
        for rows in np.array_split(np.arange(len(values)), values.size // 200_000 + 1):
            own, cells = self._layout.inputs(values[rows]), self._layout.cells(values[rows])
            run, target = np.nonzero(rng.random(cells.shape[:2]) < most / values.size)
            inputs = np.column_stack([shared[rows[run]], own[run, target]])
            parts.append((inputs, self._layout.heads[target], cells[run, target]))
        return training.Examples(*map(np.concatenate, zip(*parts, strict=True)))

    def _error_share(self, examples: training.Examples, once: Floats, again: Floats) -> float:
        """Of the variance that a linear fit to the inputs leaves."""
        rows = slice(None, None, len(examples.heads) // 5000 + 1)
        inputs, cells = examples.inputs[rows].astype(float), examples.cells[rows]
        shown = np.where(np.abs(cells) < ENDLESS, cells, cells[:, ::-1]).mean(axis=1)
        inputs, shown = inputs - inputs.mean(axis=0), shown - shown.mean()
        left = shown - inputs @ np.linalg.lstsq(inputs.T @ inputs, inputs.T @ shown)[0]
        gaps = self._layout.shown(once[-200:]) - self._layout.shown(again[-200:])
        return min((gaps**2).mean() / 2 / (left.var() + 1e-12), 1.0)

    def log_likelihood(self, scores: Floats) -> Floats:
        pairs = np.column_stack([np.arange(len(scores)), np.zeros(len(scores), np.int64)])
        terms = self._log_chances(scores, *self._observed, pairs)
        return terms.sum(axis=1, dtype=float) - self._log_widths

    def log_likelihoods(self, data: Measured, scores: Floats, rows: Integers) -> Floats:
        pairs = np.column_stack([rows.ravel(), np.repeat(np.arange(len(rows)), rows.shape[1])])
        own, cells = self._layout.inputs(data.values), self._layout.cells(data.values)
        terms = self._log_chances(scores, own, cells, pairs)
        return terms.sum(axis=1, dtype=float).reshape(rows.shape)

    def ranks(self, data: Measured, scores: Floats) -> Floats:
        own, cells = self._layout.inputs(data.values), self._layout.cells(data.values)
        pairs = np.repeat(np.arange(len(scores))[:, None], 2, axis=1)
        lower = np.stack([np.full(cells.shape[:2], -2 * ENDLESS), cells[..., 0]], axis=-1)
        below, within = (self._log_chances(scores, own, each, pairs) for each in (lower, cells))
        return np.exp(below, dtype=float) + np.exp(within) * data.luck

    def _log_chances(self, scores: Floats, own: Singles, cells: Floats, pairs: Integers) -> Singles:
        shared = self._flagged(self._focus.network_inputs(scores), np.ones(len(scores), bool))
        return network.log_chances(self._layers, shared, own, self._layout.heads, cells, pairs)


def compile_network() -> None:
    """Train and ask a tiny one, which takes some ten seconds the first time after installing."""
    inputs, heads = np.zeros((2, 2 + CONTEXT), single), np.zeros(2, np.int64)
    examples = training.Examples(inputs, heads, np.array([[0.0, 1.0], [0.0, 1.0]]))
    layers = training.train(examples, 2, CONTEXT, 50, tuning.PLAIN, np.random.default_rng(0))
    own, pairs = inputs[None, :, 2:], np.zeros((2, 2), np.int64)
    network.log_chances(layers, inputs[:, :2], own, heads, examples.cells[None], pairs)
