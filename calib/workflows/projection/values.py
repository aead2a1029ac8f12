"""What a scenario table's cells come to in each posterior draw, and whether that is possible."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from calib import wording
from calib.errors import InputError, suggestion
from calib.inference.records import Finding
from calib.inputs.adjustments import Adjustment, without_times
from calib.inputs.declared import Declared, check_values
from calib.inputs.scenarios import Change
from calib.inputs.tables.cells import quoted
from calib.storage.records import cell_name
from priors import Prior

_FAR_WIDTHS = 2  # of the prior's middle 99%, beyond its end
_FAR_FOLD = 10  # below a positive prior, where there is no room for that


@dataclass(frozen=True)
class Draw:
    params: dict[str, Any]  # all that the model was given
    declared: Declared
    seed: Callable[[str], int]  # for this draw and a purpose
    whole: Container[str] = ()  # the parameters with integer priors

    def own(self, name: str) -> Any:
        """None for a parameter of which nothing is known."""
        return self.params.get(name, self.declared.get(name, {}).get("default"))

    def usual(self) -> dict[str, Any]:
        return {name: self.own(name) for name in (*self.declared, *self.params)}

    def number(self, name: str, cell: Adjustment) -> float:
        """It depends on nothing else in the table, so stored runs serve other tables too."""
        if not cell.is_uncertain:
            return cell.median
        return cell.at(np.random.default_rng(self.seed(cell_name(name, cell))).standard_normal())

    def value(self, name: str, cell: Any) -> Any:
        if not isinstance(cell, Adjustment):
            return round(cell) if name in self.whole else cell
        own, entry = self.own(name), self.declared.get(name, {})
        value = self.number(name, cell) * (own if cell.is_factor else 1)
        # The stated interval has been checked, so this touches only the tails beyond it.
        is_share = not cell.is_factor and cell.low >= 0 and cell.high <= 1
        low, high = entry.get("low"), entry.get("high", 1 if is_share else None)
        value = max(value, low) if _is_number(low) else value
        value = min(value, high) if _is_number(high) else value
        value = math.floor(value + 0.5) if name in self.whole else value
        return int(value) if isinstance(own, int) and value % 1 == 0 else float(value)


def positive_in_all(draws: Sequence[Draw]) -> set[str]:
    names = draws[0].usual()
    return {n for n in names if all(_is_number(own := d.own(n)) and own > 0 for d in draws)}


def refuse_impossible(rows: Sequence[Change], draws: Sequence[Draw]) -> None:
    """Every stated value, and each factor times every draw's own, must suit the model."""
    for where, name, cell in _cells(rows):
        values = [cell]
        if isinstance(cell, Adjustment):
            owns = [draw.own(name) for draw in draws] if cell.is_factor else [1]
            ends = np.outer(owns, [cell.low, cell.high])
            values = [float(f"{end:.12g}") for end in (ends.min(), ends.max())]
            where += f", with {cell}" + " in some draws" * (min(owns) < max(owns))
        for value in values:
            check_values({name: value}, draws[0].declared, where)


def far_from_priors(
    rows: Sequence[Change], draws: Sequence[Draw], priors: Mapping[str, Prior]
) -> list[Finding]:
    """One caution for each parameter. Such a value is often a slip of units."""
    texts: dict[str, str] = {}
    for where, name, cell in _cells(rows):
        if name in texts or name not in priors or priors[name].family.categories:
            continue
        values, owns = [d.value(name, cell) for d in draws], [d.own(name) for d in draws]
        if not all(map(_is_number, (*values, *owns))):
            continue
        value, (low, high) = float(np.median(values)), priors[name].quantile([0.005, 0.995])
        if max(low - value, value - high) > _FAR_WIDTHS * (high - low) or (
            0 < value < low / _FAR_FOLD
        ):
            texts[name] = (
                f"{where}: {name} becomes {wording.number(value)}, far outside its prior (99% "
                f"from {wording.span(low, high)}), in place of about "
                f"{wording.number(float(np.median(owns)))}. Check its unit. In a scenario table, "
                "a factor such as x1.5 multiplies each draw's own value."
            )
    return [Finding("far_from_prior", text, "caution") for text in texts.values()]


def factors_of_nothing(rows: Sequence[Change], draw: Draw) -> list[Finding]:
    """A caution for each cell that looks like a factor, but can only be passed on as text."""
    texts, numeric = [], [name for name, own in draw.usual().items() if _is_number(own)]
    for where, name, cell in _cells(rows):
        looks_like_factor = isinstance(cell, str) and without_times(cell) != cell
        if not looks_like_factor or isinstance(draw.own(name), str):
            continue
        text = (
            f"{where}: {quoted(name)} has no fitted, fixed or default number, so {quoted(cell)} "
            "has nothing to multiply."
        )
        if cell.startswith("x") and (meant := suggestion(name.lower(), numeric)):
            raise InputError(text + meant)  # the model would ignore it, and avert nothing
        texts.append(f"{text} It goes to the model as text; for a number, give the value itself.")
    return [Finding("text_factor", text, "caution") for text in texts]


def as_stored(
    rows: Sequence[Change], draws: Sequence[Draw], priors: Iterable[str]
) -> dict[str, Any]:
    """The fields of a ProjectionPlan that say which parameter values each run had."""
    fitted = [name for name in priors if name in draws[0].params]
    names = dict.fromkeys([*fitted, *(name for _, name, _ in _cells(rows))])
    cells = {cell_name(n, c): (n, c) for _, n, c in _cells(rows) if isinstance(c, Adjustment)}
    return {
        "fitted": fitted,
        "own": {name: [draw.own(name) for draw in draws] for name in names},
        "adjusted": {key: [draw.value(*cell) for draw in draws] for key, cell in cells.items()},
        "drawn": {
            key: [(d.number if cell.is_factor else d.value)(name, cell) for d in draws]
            for key, (name, cell) in cells.items()
            if cell.is_uncertain
        },
    }


def _cells(rows: Sequence[Change]) -> Iterator[tuple[str, str, Any]]:
    return ((row.where, name, cell) for row in rows for name, cell in row.values.items())


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)
