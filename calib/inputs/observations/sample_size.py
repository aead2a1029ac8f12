"""The column of the sample size. Papers also write n for the numerator, beside N or a total."""

import math

from calib.inputs.observations.contents import numeric_columns, shown
from calib.inputs.tables import columns
from calib.inputs.tables.cells import keyword, quoted
from calib.inputs.tables.table import Table


def sample_size(table: Table, value: int | None, layout: columns.Layout) -> int | None:
    rivals, names = table.claiming("n", layout), table.headings
    if rivals and value is not None and "n" not in table.hints.columns:
        numbers = {
            p: shown(table, table.rows, p) for p in (value, *rivals, *numeric_columns(table))
        }
        for count in (position for position in rivals if keyword(names[position]) == "n"):
            for total in numbers.keys() - {count, value}:
                if _is_share(numbers[value], numbers[count], numbers[total]):
                    table.remark(
                        f"{quoted(names[count])} over {quoted(names[total])} is the value, so the "
                        "first is taken as the numerator, and the second as the sample size."
                    )
                    return total
    if len(rivals) > 1:
        largest = max(rivals, key=lambda position: shown(table, table.rows, position))
        raise table.rivalry("n", rivals, largest)
    return next(iter(rivals), None)


def _is_share(values: list[float], counts: list[float], totals: list[float]) -> bool:
    rows = [row for row in zip(values, counts, totals, strict=True) if not math.isnan(sum(row))]

    def rounds_to(share: float, value: float) -> bool:
        places = len(f"{value:.6f}".rstrip("0").partition(".")[2])
        return abs(share - value) <= min(0.51 * 10**-places, 0.2 * value)

    return bool(rows) and any(
        all(
            0 < total >= count and rounds_to(scale * count / total, value)
            for value, count, total in rows
        )
        for scale in (1, 100)
    )
