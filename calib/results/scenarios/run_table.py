"""A projection's outputs as arrays over its draws, with yearly totals added up."""

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import chain

import numpy as np

from calib.inference.records import Floats
from calib.model.outputs import OutputLabel, Outputs
from calib.storage.records import StoredProjection
from calib.storage.run_outputs import FAIR_SHARE, MOST_CELLS
from targets import Label


class RunTable:
    """A value that is NaN, infinite or absent is undefined, and is NaN here.

    A total given by time gains a label for its sum over time, such as infections[2020 to 2029].
    Strata are never added up, since they may overlap or include an "all".
    """

    def __init__(self, stored: StoredProjection, totals: Collection[str]) -> None:
        runs = {
            scenario: [stored.outputs.get(key, {}) for key in keys]
            for scenario, keys in stored.plan.runs.items()
        }
        given, self.left_out = _kept_labels(list(runs.values()))
        column_of = {label: column for column, label in enumerate(given)}
        self.labels = [Label(*label) for label in given]
        self.finished = {name: np.array(list(map(bool, each))) for name, each in runs.items()}
        sums = _sums_over_time(self.labels, set(totals) - self.left_out.keys())
        self.sums = {label: [self.labels[c] for c in columns] for label, columns in sums.items()}
        self.labels += sums
        self._columns = {label: column for column, label in enumerate(self.labels)}
        self._overall = {(label.name, label.strata): label for label in sums}
        self._values = {}
        for scenario, each in runs.items():
            values = np.full((len(each), len(self.labels) + 1), math.nan)
            for row, run in zip(values, each, strict=True):
                row[[column_of.get(label, -1) for label in run]] = list(run.values())
            self._values[scenario] = values = values[:, :-1]  # which took those left out
            values[np.isinf(values)] = math.nan
            for column, added in enumerate(sums.values(), len(given)):
                values[:, column] = values[:, added].sum(axis=1)

    def of_sums(self, sums: dict[Label, dict[Label, float]]) -> "RunTable":
        """Only these labels, each now a sum of others times their factors."""
        table = copy.copy(self)
        table.labels = list(sums)
        table._columns = {label: column for column, label in enumerate(sums)}
        table._values = {
            scenario: np.column_stack(
                [sum(f * self.values(scenario, x) for x, f in s.items()) for s in sums.values()]
            )
            for scenario in self._values
        }
        return table

    def of(self, scenario: str) -> Floats:
        """(draws, labels)."""
        return self._values[scenario]

    def values(self, scenario: str, label: Label) -> Floats:
        if label not in self._columns:
            return np.full(len(self.finished[scenario]), math.nan)
        return self._values[scenario][:, self._columns[label]]

    def alongside(self, label: Label, name: str) -> Label:
        """The label of another total, for the same time and strata."""
        if label.time is None or label == self._overall.get((label.name, label.strata)):
            return self._overall.get((name, label.strata), Label(name, None, label.strata))
        return label._replace(name=name)

    def headlines(self) -> list[Label]:
        """Single numbers and, for each stratum of a series, its sum or else its last value."""
        found: dict[object, Label] = {}
        for label in sorted(self.labels, key=lambda x: (x.time is None, *_in_time(x))):
            found[label.name, label.strata] = label
        found |= self._overall.items()
        return [found[key] for key in dict.fromkeys((x.name, x.strata) for x in self.labels)]

    def undefined(self, scenario: str) -> np.ndarray:
        """(draws, labels): where a run finished, and yet gave no number."""
        return np.isnan(self._values[scenario]) & self.finished[scenario][:, None]


def _kept_labels(scenarios: list[list[Outputs]]) -> tuple[list[OutputLabel], Counter[str]]:
    """With how many of each output are left out, as a table of them would be mostly gaps."""
    runs = list(chain.from_iterable(scenarios))
    counts = Counter(chain.from_iterable(runs))
    if len(runs) * len(counts) <= MOST_CELLS:
        return list(counts), Counter()
    # Within a scenario, since an output may belong to only one of very many.
    common = {
        label
        for each in scenarios
        for label, count in Counter(chain.from_iterable(each)).items()
        if count >= max(FAIR_SHARE * len(each), 2)
    }
    left_out = Counter(label[0] for label in counts if label not in common)
    return [label for label in counts if label in common], left_out


def _in_time(label: Label) -> tuple[bool, float]:
    """Times given as text, such as dates, keep the model's own order."""
    return (False, label.time) if isinstance(label.time, int | float) else (True, 0)


def _sums_over_time(labels: list[Label], totals: Collection[str]) -> dict[Label, list[int]]:
    """The label of each sum, and the columns that it adds."""
    series = defaultdict(list)
    for column, label in enumerate(labels):
        if label.name in totals:
            series[label.name, label.strata].append(column)
    sums = {}
    for (name, strata), columns in series.items():
        times = [label.time for label in sorted((labels[c] for c in columns), key=_in_time)]
        if len(times) > 1 and None not in times:
            sums[Label(name, f"{times[0]} to {times[-1]}", strata)] = columns
    return sums
