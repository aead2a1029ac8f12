"""A run's outputs at 8 bytes each, for commands that hold many runs at once."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from calib.model.outputs import LAYOUTS_KEPT, OutputLabel, Outputs


class Packed(Mapping[OutputLabel, float]):
    """Runs share their `positions`. The numbers are packed as the database keeps them."""

    def __init__(self, positions: Mapping[Any, int], packed: bytes) -> None:
        self.positions, self.packed = positions, packed
        self._numbers = np.frombuffer(packed, ">f8")

    @classmethod
    def of(cls, outputs: Outputs) -> "Packed":
        return cls(positions_of(tuple(outputs)), np.fromiter(outputs.values(), ">f8").tobytes())

    def __getitem__(self, label: OutputLabel) -> float:
        return float(self._numbers[self.positions[label]])

    def __iter__(self) -> Iterator[OutputLabel]:
        return iter(self.positions)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return repr(dict(self))

    def values(self) -> Any:
        return self._numbers.tolist()


@lru_cache(LAYOUTS_KEPT)
def positions_of(labels: Sequence[Any]) -> Mapping[Any, int]:
    return {label: position for position, label in enumerate(labels)}
