"""Lists of output labels, each stored once with the targets that its outputs meet."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

from calib.inputs.matching import match
from calib.storage import encoding
from targets import Label, Target


def key_of(labels: Sequence[Label]) -> int:
    """A hash, so that a layout has the same key whichever run finishes first."""
    text = encoding.to_json([encoding.label_to_row(label) for label in labels])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


def rows_of(
    key: int, labels: Sequence[Label], targets: Sequence[Target]
) -> Iterator[dict[str, Any]]:
    target_at = _targets_met(labels, targets)
    return (
        {"layout": key, "position": position, "target": target_at.get(position)}
        | encoding.label_to_row(label)
        for position, label in enumerate(labels)
    )


def _targets_met(labels: Sequence[Label], targets: Sequence[Target]) -> dict[int, int]:
    """Of several that meet one output, the first fitted one."""
    positions = match(targets, labels, strict=False).positions
    in_turn = sorted(range(len(targets)), key=lambda number: targets[number].role != "fit")
    return {position: number for number in reversed(in_turn) for position in positions[number]}
