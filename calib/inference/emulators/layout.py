"""How measured values are shown to a network: each as a cell, with a digest of those before it."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from calib.inference import tuning
from calib.inference.emulators.compiling import Singles, single
from calib.inference.emulators.focus import compressed
from calib.inference.emulators.series import Scale, find_series
from calib.inference.evidence import step_of
from calib.inference.records import Floats, Integers
from targets import Label

ENDLESS = 1e4  # the outer end of an outermost cell
CONTEXT = 8 + tuning.NEIGHBOURS  # inputs that tell of earlier targets


class Layout:
    """`values` are (runs, targets), and `near` those of the runs nearest the posterior."""

    def __init__(
        self, labels: Sequence[Label], values: Floats, near: Floats, backwards: bool
    ) -> None:
        self._series = find_series(labels, values)
        if backwards:
            self._series = [columns[::-1] for columns in self._series[::-1]]
        self._scales = _scales(labels, self._series, values, near)
        self._totals = [
            np.quantile(np.abs(near[:, each]).sum(axis=1), 0.75) or 1 for each in self._series
        ]
        # Each distinct value has a cell. So a count has a chance of its own, and the outermost
        # cells, which have no end, hold a pile at a limit.
        distinct = map(np.unique, values.T)
        self._edges = [np.r_[each[0], (each[1:] + each[:-1]) / 2, each[-1]] for each in distinct]

        count = len(labels)
        series, steps, lengths = np.zeros((3, count), np.int64)
        for number, columns in enumerate(self._series):
            series[columns], steps[columns], lengths[columns] = (
                number,
                range(len(columns)),
                len(columns),
            )
        along = (steps + 0.5) / lengths
        self._order = np.lexsort([series, along])
        is_long = (lengths >= tuning.LONG_SERIES) & [label.time is not None for label in labels]
        heads = np.unique(np.where(is_long, -1 - series, np.arange(count)), return_inverse=True)[1]
        self.heads = heads if heads.max() < tuning.MOST_HEADS else series % tuning.MOST_HEADS
        shown = self.shown(near)
        self._middles, self._spreads = shown.mean(axis=0), shown.std(axis=0) + 0.02
        # A target is known by how it behaves, so like units look alike whatever they are called.
        sizes = np.log(self._spreads) - np.log(self._spreads).mean()
        places = [3.5 * (along - 0.5), steps == 0, steps == 1, self._middles, sizes]
        self._places = np.array(places, single)[:, :, None]

    def cells(self, values: Floats) -> Floats:
        """(runs, targets, 2)."""
        ends, is_outermost = np.empty((2, *values.shape)), np.empty((2, *values.shape), bool)
        for column, edges in enumerate(self._edges):
            cell = np.searchsorted(edges[1:-1], values[:, column])
            ends[:, :, column] = edges[cell], edges[cell + 1]
            is_outermost[:, :, column] = cell == 0, cell == len(edges) - 2
        low = np.where(is_outermost[0], -ENDLESS, self.shown(ends[0]))
        high = np.where(is_outermost[1], ENDLESS, self.shown(ends[1]))
        return np.stack([low, np.maximum(high, low + 1e-9)], axis=-1)

    def log_widths(self, values: Floats, observed: Floats) -> Floats:
        """Of the observed values' cells: what makes a cell's chance a probability or density."""
        widths = np.ones(len(observed))
        for column, (edges, value) in enumerate(zip(self._edges, observed, strict=True)):
            cell = np.searchsorted(edges[1:-1], value)
            width = edges[cell + 1] - edges[cell]
            if step := step_of(values[:, column]):
                widths[column] = max(width / step, 1)
            elif width and np.count_nonzero(values[:, column] == value) < 2:  # or else it is a pile
                widths[column] = width
        return np.log(widths)

    def inputs(self, values: Floats) -> Singles:
        """(runs, targets, inputs): a target's place, and then its CONTEXT."""
        inputs = np.zeros((len(self._places) + CONTEXT, *values.T.shape), single)
        inputs[:-CONTEXT], context, shown = self._places, inputs[-CONTEXT:], self.shown(values)
        odd = compressed((shown - self._middles) / self._spreads, tuning.NETWORK_RANGE).T
        shown, values = shown.T, values.T

        for columns, total, scale in zip(self._series, self._totals, self._scales, strict=True):
            earlier, later = columns[:-1], columns[1:]
            if len(later):
                context[0, later], context[1, later[1:]] = shown[earlier], shown[earlier[:-1]]
                context[2, later] = scale(_fading_mean(values[earlier], 0.5))
                context[3, later] = scale(_fading_mean(values[earlier], 0.8))
                # The sum so far, as of those who are no longer susceptible.
                context[4, later] = compressed(2 * values[earlier].cumsum(axis=0) / total, 4.0)
                context[5, later] = _running_mean(odd[earlier])

        earlier, later = self._order[:-1], self._order[1:]
        context[6, later] = _running_mean(odd[earlier])
        context[7, later] = _running_mean(np.abs(odd[earlier]) - 0.8)
        for lag in range(1, tuning.NEIGHBOURS + 1):
            context[7 + lag, self._order[lag:]] = odd[self._order[:-lag]]
        return inputs.T

    def shown(self, values: Floats) -> Floats:
        shown = np.empty_like(values)
        for columns, scale in zip(self._series, self._scales, strict=True):
            shown[:, columns] = scale(values[:, columns])
        return shown


def _scales(
    labels: Sequence[Label], series: list[Integers], values: Floats, near: Floats
) -> list[Scale]:
    """For each series. The strata of one output in time share a scale."""
    firsts = [labels[columns[0]] for columns in series]
    keys = [number if time is None else name for number, (name, time, _) in enumerate(firsts)]
    members: dict[int | str, list[int]] = {}
    for key, columns in zip(keys, series, strict=True):
        members.setdefault(key, []).extend(columns)
    scales = {}
    for key, each in members.items():
        pooled = (
            rows[:: len(rows) * len(each) // 20_000 + 1, each].ravel() for rows in (values, near)
        )
        scales[key] = Scale(*pooled)
    return [scales[key] for key in keys]


def _fading_mean(rows: Floats, memory: float) -> Floats:
    weights = (1 - memory ** np.arange(1, len(rows) + 1)) / (1 - memory)
    return lfilter([1], [1, -memory], rows, axis=0) / weights[:, None]


def _running_mean(rows: Floats) -> Floats:
    """Drawn towards 0 while there are few."""
    return rows.cumsum(axis=0) / np.arange(2, len(rows) + 2)[:, None]
