"""Making the arrays that kernels work on, and saving and restoring them as plain arrays."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

Saved = Mapping[str, np.ndarray]
_CACHE_LINE_BYTES = 64


def aligned_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    """Records that begin on a cache line, so that reading one fetches as few lines as can be."""
    size = count * dtype.itemsize
    raw = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE_BYTES
    return raw[start : start + size].view(dtype)


def as_record(**fields: Any) -> Any:
    """Numbers and small arrays as one record, which kernels read by attribute."""
    arrays = {name: np.asarray(value) for name, value in fields.items()}
    layout = np.dtype([(name, a.dtype, a.shape) for name, a in arrays.items()], align=True)
    record = np.zeros(1, layout)
    for name, array in arrays.items():
        record[name] = array
    return record[0]


def save(parts: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Copies of all the arrays and record fields in named tuples, under names like "men.race"."""
    return {name: array.copy() for name, array in _plain_arrays(parts)}


def restore(parts: Mapping[str, Any], saved: Saved) -> None:
    """Copy what `save` returned into parts that are at least as long."""
    for name, array in _plain_arrays(parts):
        if name not in saved:
            raise ValueError(f'the saved state is incomplete: it has no "{name}"')
        array[: len(saved[name])] = saved[name]


def _plain_arrays(parts: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for name, part in parts.items():
        if isinstance(part, tuple):
            yield from _plain_arrays(part._asdict(), f"{prefix}{name}.")  # type: ignore[attr-defined]
        elif part.dtype.names:
            yield from ((f"{prefix}{name}.{field}", part[field]) for field in part.dtype.names)
        else:
            yield prefix + name, part
