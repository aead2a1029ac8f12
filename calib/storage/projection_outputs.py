"""The outputs of burn-ins and scenario runs, read only if wanted."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

from sqlalchemy import Connection, func, select

from calib.model.outputs import Outputs
from calib.model.packed import Packed, positions_of
from calib.storage import encoding, schema

_KEYS_A_QUERY = 50  # each may have a million outputs
_LABELS_SWELL = 10  # times, from their text to objects

_runs, _labels = schema.projection_runs.c, schema.projection_labels.c


class ReadLater(Mapping[str, Outputs]):
    """Runs' outputs by key."""

    def __init__(self, read: Callable[[], Mapping[str, Outputs]]) -> None:
        self._read = read

    @cached_property
    def _runs(self) -> Mapping[str, Outputs]:
        return self._read()

    def __getitem__(self, key: str) -> Outputs:
        return self._runs[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)


def read(connection: Connection, campaign_id: int, keys: Collection[str]) -> dict[str, Packed]:
    """Of those that this campaign holds."""

    @lru_cache(None)
    def positions(layout: int) -> Mapping[Any, int]:
        query = select(_labels.labels).filter_by(campaign_id=campaign_id, layout=layout)
        text = connection.execute(query).scalar_one()
        return positions_of(tuple(encoding.labels_from_json(text)))

    found, listed = {}, list(keys)
    query = select(_runs.key, _runs.layout, _runs.outputs).filter_by(campaign_id=campaign_id)
    for start in range(0, len(listed), _KEYS_A_QUERY):
        some = query.where(_runs.key.in_(listed[start : start + _KEYS_A_QUERY]))
        for key, layout, packed in connection.execute(some).all():
            found[key] = Packed(positions(layout), bytes(packed))
    return found


def bytes_to_hold(connection: Connection, campaign_id: int) -> int:
    """Roughly, if all were read."""
    numbers, labels = (
        connection.scalar(select(func.sum(func.length(column))).filter_by(campaign_id=campaign_id))
        for column in (_runs.outputs, _labels.labels)
    )
    return (numbers or 0) + _LABELS_SWELL * (labels or 0)
