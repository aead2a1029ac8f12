"""Reading runs' outputs, one run at a time, so that only those asked for are ever held."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, Connection, cast, func, select

from calib.inference.records import Floats, Integers
from calib.inputs.matching import Match, match
from calib.model.outputs import LAYOUTS_KEPT, MOST_VALUES, Outputs
from calib.model.packed import Packed, positions_of
from calib.storage import encoding, schema
from calib.storage.records import OutputTable, spelt_as
from targets import Label, Target

# Where labels differ from run to run, as the times of events do, a table is mostly gaps. One of
# more cells than this keeps only the labels that a fair share of runs gave.
MOST_CELLS, FAIR_SHARE = 20_000_000, 0.1
_BYTES_A_FETCH = 8_000_000

_finished, _labels = schema.finished_runs.c, schema.output_labels.c
_LABEL = (_labels.name, _labels.time, _labels.time_text, _labels.strata)


class RunOutputs:
    """Of one campaign, within the caller's transaction. Rows follow the `numbers` asked for."""

    def __init__(self, connection: Connection, campaign_id: int, first_run: int | None) -> None:
        self._connection = connection
        self._its_runs = (_finished.campaign_id == campaign_id) & _finished.layout.is_not(None)
        if first_run is not None:
            self._its_runs &= _finished.number >= first_run
        self._its_labels = _labels.campaign_id == campaign_id

    def layouts(self) -> list[int]:
        """In order of their first run, and so whatever the order in which runs finished."""
        query = select(_finished.layout).where(self._its_runs).group_by(_finished.layout)
        return list(self._connection.scalars(query.order_by(func.min(_finished.number))))

    def labels(self, layout: int) -> list[Label]:
        return [label for _, label in self._placed(layout)]

    def label_count(self) -> int:
        """Over all layouts, repeats included."""
        return self._connection.execute(select(func.count()).where(self._its_labels)).scalar_one()

    def at_targets(
        self, numbers: Integers, targets: Sequence[Target], *, are_its_own: bool = False
    ) -> Floats:
        """(runs, targets), for any targets: NaN where a run failed or lacks an output."""
        # The outputs that the campaign's own targets meet are marked, and may be few among many.
        wanted = (
            _labels.target.is_not(None) if are_its_own else self._named(t.name for t in targets)
        )
        met = lru_cache(LAYOUTS_KEPT)(partial(match, targets, strict=False))

        @lru_cache(LAYOUTS_KEPT)
        def places(layout: int) -> tuple[Integers, Match]:
            placed = self._placed(layout, wanted)
            positions = np.array([position for position, _ in placed], dtype=np.int64)
            return positions, met(tuple(label for _, label in placed))

        outputs = np.full((len(numbers), len(targets)), np.nan)
        for row, layout, values in self._each(numbers):
            positions, found = places(layout)
            outputs[row] = found.outputs(values[positions])
        return outputs

    def table(self, numbers: Integers, names: Collection[str] | None) -> OutputTable:
        """Of the outputs with these names, or of all."""
        named = () if names is None else (self._named(names),)
        labels, left_out = self._columns(len(numbers), named)
        column_of = {label: column for column, label in enumerate(labels)}

        @lru_cache(LAYOUTS_KEPT)
        def places(layout: int) -> tuple[Integers, ...]:
            placed = self._placed(layout, *named)
            pairs = [(at, column_of[label]) for at, label in placed if label in column_of]
            return tuple(np.array(pairs, dtype=np.int64).reshape(-1, 2).T)

        outputs = np.full((len(numbers), len(labels)), np.nan)
        for row, layout, values in self._each(numbers):
            positions, columns = places(layout)
            outputs[row, columns] = values[positions]
        return OutputTable(numbers, labels, outputs, left_out)

    def whole(self, numbers: Collection[int]) -> dict[int, Outputs]:
        """By number, every output of each of these runs that succeeded."""
        listed = list(numbers)
        positions = lru_cache(LAYOUTS_KEPT)(lambda layout: positions_of(tuple(self.labels(layout))))
        return {
            listed[row]: Packed(positions(layout), values.tobytes())
            for row, layout, values in (self._each(np.array(listed)) if listed else ())
        }

    def _named(self, names: Iterable[str]) -> Any:
        given = self._connection.scalars(select(_labels.name).where(self._its_labels).distinct())
        return _labels.name.in_(spelt_as(given, set(names)))

    def _columns(self, rows: int, named: tuple[Any, ...]) -> tuple[tuple[Label, ...], int]:
        """Labels in the order in which runs first gave them, and how many are left out."""
        first_run = cast(func.min(_finished.number), BigInteger).label("first")
        used = (
            select(_finished.layout, func.count().label("runs"), first_run)
            .where(self._its_runs)
            .group_by(_finished.layout)
            .subquery()
        )
        query = (
            select(*_LABEL)
            .join_from(schema.output_labels, used, used.c.layout == _labels.layout)
            .where(self._its_labels, *named)
            .group_by(*_LABEL)
        )
        count = self._connection.scalar(select(func.count()).select_from(query.subquery())) or 0
        if rows * count > MOST_CELLS:
            runs = self._connection.scalar(select(func.count()).where(self._its_runs)) or 0
            query = query.having(func.sum(used.c.runs) >= int(FAIR_SHARE * runs))
        in_order = query.order_by(func.min(used.c.first * MOST_VALUES + _labels.position))
        labels = tuple(map(encoding.label_from_row, self._connection.execute(in_order).mappings()))
        return labels, count - len(labels)

    def _placed(self, layout: int, *conditions: Any) -> list[tuple[int, Label]]:
        query = select(_labels.position, *_LABEL).order_by(_labels.position)
        rows = self._connection.execute(
            query.where(self._its_labels, _labels.layout == layout, *conditions)
        )
        return [(row["position"], encoding.label_from_row(row)) for row in rows.mappings()]

    def _each(self, numbers: Integers) -> Iterator[tuple[int, int, Floats]]:
        """The row, layout and values of each that succeeded. The numbers must be distinct."""
        row_of = {number: row for row, number in enumerate(numbers.tolist())}
        largest = select(func.max(func.length(_finished.outputs))).where(self._its_runs)
        at_once = _BYTES_A_FETCH // (self._connection.scalar(largest) or 1)
        query = select(_finished.number, _finished.layout, _finished.outputs).where(self._its_runs)
        streamed = query.execution_options(yield_per=min(max(at_once, 1), 10_000))
        for number, layout, packed in self._connection.execute(streamed):
            if number in row_of:
                yield row_of[number], layout, np.frombuffer(packed, ">f8")
