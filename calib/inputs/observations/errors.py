"""Which columns of a table of targets state errors, and whose."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from calib.inputs.observations.contents import is_age, lies_beside, shown
from calib.inputs.observations.notation import is_in_words, taken_apart
from calib.inputs.tables import headings
from calib.inputs.tables.cells import is_missing
from calib.inputs.tables.table import Table

ENDS = ("low", "high")
SPREADS = ("sd", "moe", "rse", "variance")
SHAPES = ("dispersion", "df")
PARTS = (*ENDS, "interval", *SPREADS, "n", *SHAPES)

_STATISTICS = ("var", "variance", "cv", "range")


class Error(NamedTuple):
    part: str
    owner: int | None  # the position of its value, if its heading says which that is


def _is_all_words(table: Table, position: int, priors: Container[str]) -> bool:
    cells = dict.fromkeys(table.cells([position]))
    if any(cell in priors for cell in cells):
        return False
    return all(is_in_words(c) or not c for c in cells) and not all(map(is_missing, cells))


def error_columns(
    table: Table, values: Sequence[int], is_wide: bool, priors: Container[str]
) -> dict[int, Error]:
    """Those whose heading names a part of an error, alone or with that of one of `values`."""
    owners: dict[tuple[int, str], list[int]] = defaultdict(list)
    for position in values:
        for rank, stem in enumerate(headings.stems(table.headings[position])):
            owners[min(rank, 1), stem].append(position)

    def owner(stem: str, position: int) -> int | None:
        return _nearest(owners.get((0, stem)) or owners.get((1, stem), []), position)

    # One ending given in the settings, as in low = "2019_a", holds for every column that has it.
    picked = {table.fields[part]: part for part in PARTS if part in table.hints.columns}
    taught = {
        rest: part
        for position, part in picked.items()
        for stem, rest in headings.splits(table.headings[position])
        if owner(stem, position) is not None
    }
    errors: dict[int, Error] = {}
    for position in (*picked, *table.free_columns):
        if _is_all_words(table, position, priors):
            continue
        for stem, rest in headings.splits(table.headings[position]):
            part, whose = taught.get(rest) or headings.part_named(rest), owner(stem, position)
            if part in ENDS and whose is None and not is_wide:
                whose = _namesake(table, position, part, stem, values)
            if part == "interval" and not _holds_intervals(table, position, whose is not None):
                continue
            if part and (whose is not None or not stem):
                if rest in taught or not (is_wide and _may_be_output(table, position, rest, whose)):
                    errors[position] = Error(picked.get(position, part), whose)
                break
    # One end alone may be anything, as `high_risk` is beside `risk`.
    stated = {
        *errors.values(),
        *(Error(end, v) for end in ENDS for v in (None, *values) if end in table.fields),
    }
    return {
        position: error
        for position, error in errors.items()
        if error.part not in ENDS or all(error._replace(part=end) in stated for end in ENDS)
    }


def _nearest(owners: Iterable[int], position: int) -> int | None:
    """Errors tend to follow their value."""
    others = (owner for owner in owners if owner != position)
    return min(others, key=lambda owner: (owner > position, abs(owner - position)), default=None)


def _namesake(
    table: Table, position: int, end: str, stem: str, values: Sequence[int]
) -> int | None:
    """`Adjusted rate`, for `Rate LCI`, if their numbers agree."""
    names, rows = table.headings, table.rows
    alike = (p for p in values if stem in headings.words(names[p]) and not is_age(table, position))
    whole = (p for p in alike if headings.part_in(names[p]) not in ENDS)
    return _nearest(
        (p for p in whole if lies_beside(shown(table, rows, position), shown(table, rows, p), end)),
        position,
    )


def _holds_intervals(table: Table, position: int, has_owner: bool) -> bool:
    """Under `CI 90` there may be one end, and under `% (95% CI)` the value itself."""
    cells = [c for c in set(table.cells([position])) if not (is_missing(c) or "±" in str(c))]
    parts = [taken_apart(cell) for cell in cells]
    return not parts or any("low" in p and (has_owner or "value" not in p) for p in parts)


def _may_be_output(table: Table, position: int, rest: str, owner: int | None) -> bool:
    """A model may well give `size_variance`, `max_size`, or `size_sd` beside `size_mean`."""
    words, part = headings.words(table.headings[position]), headings.part_named(rest)
    if owner is None or rest in _STATISTICS:
        return rest in _STATISTICS
    if "".join(words) == "".join(headings.words(table.headings[owner])) + rest:
        return False
    if part in ENDS:
        ends, values = (shown(table, table.rows, p) for p in (position, owner))
        is_an_adjective = rest in ENDS and not lies_beside(ends, values, part)
        return is_an_adjective or rest.startswith(("min", "max"))
    return headings.words(table.headings[owner])[-1] in ("mean", "median") and part == "sd"


def with_owners_by_numbers(
    table: Table, errors: dict[int, Error], values: Sequence[int]
) -> dict[int, Error]:
    """Ends that do not name their value belong to the one column that lies between them."""
    ends = {part: p for p, (part, owner) in errors.items() if owner is None and part in ENDS}
    between = {
        value
        for value in values
        if len(ends) == 2
        and value not in errors
        and all(
            lies_beside(shown(table, table.rows, ends[end]), shown(table, table.rows, value), end)
            for end in ends
        )
    }
    if len(between) != 1:
        return errors
    return errors | {position: Error(end, *between) for end, position in ends.items()}
