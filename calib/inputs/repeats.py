"""Targets that share a label: repeated observations of one output, or a mistake."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from calib.errors import InputError
from calib.inputs.campaign import TargetRow
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.labels import plain_label
from calib.wording import listing
from targets import Label, Target

AS_INDEPENDENT = "Each is taken as an independent observation of the same output."

_Read = tuple[Target, TargetRow]


def distinct_labels(targets: Sequence[Target]) -> list[str]:
    """`x[2020]`, `x[2020] #2` and so on."""
    seen: Counter[Label] = Counter()
    labels = []
    for target in targets:
        seen[target.label] += 1
        labels.append(f"{target.label}" + f" #{seen[target.label]}" * (seen[target.label] > 1))
    return labels


def check_repeats(targets: Sequence[Target], rows: Sequence[TargetRow]) -> list[str]:
    """A notice of the labels that are observed more than once, or else an InputError."""
    alike: dict[Label, list[_Read]] = defaultdict(list)
    for target, row in zip(targets, rows, strict=True):
        # Names keep their case, since a model may well have both S and s.
        alike[plain_label(target.label)._replace(name=target.name)].append((target, row))
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return []
    # Among true replicates some may be equal. Where all are, rows or a file were given twice.
    are_copies = all(len({_numbers(target) for target, _ in group}) == 1 for group in groups)
    for first, *others in groups:
        for other in others:
            if cure := _cure(first, other) or " Keep one." * are_copies:
                raise InputError(f"{_said_of(other, 'is a duplicate of', first)}{cure}")
    first, second, *_ = groups[0]
    more = listing(group[0][0].label for group in groups[1:])
    likewise = f" Likewise {more}." if more else ""
    return [f"{_said_of(second, 'is also in', first)}{likewise} {AS_INDEPENDENT}"]


def _numbers(target: Target) -> Target:
    return replace(target, time=None, strata=(), source="", role="fit")


def _said_of(read: _Read, verb: str, earlier: _Read) -> str:
    (target, row), (_, first) = read, earlier
    other = f"row {first.number}" if first.table == row.table else first
    return f"{row}: {target.label} {verb} {other}."


def _cure(earlier: _Read, later: _Read) -> str:
    """Empty if the two can be observations of one thing."""
    (one, first), (other, row) = earlier, later
    is_one_table = first.hints.entry == row.hints.entry
    ours, theirs = dict(first.spare), dict(row.spare)
    shared = [h for h in ours | theirs if is_one_table or (h in ours and h in theirs)]
    if differing := [h for h in shared if ours.get(h) != theirs.get(h)]:
        strata, ignored = as_toml({"strata": differing, "ignore_columns": differing})
        return (
            f" They differ in {listing(map(quoted, differing))}, which the model's outputs do not "
            f"have as strata. To fit each to its own output, split the model's and set {strata}. "
            f"If they are repeated observations of one, set {ignored}."
            + first.hints.advice_to_pick([(h, ours[h]) for h in differing if h in ours])
            * is_one_table
        )
    if one.unit != other.unit and (is_one_table or (one.unit and other.unit)):
        return f" Their units differ: {quoted(one.unit)} and {quoted(other.unit)}. Keep one."
    if not (one.has_error and other.has_error) and one.role == other.role:
        return " Keep one, or give each an error if they are repeated observations."
    return ""
