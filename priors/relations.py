"""What is said of several parameters at once: constraints, and values derived from them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priors.expressions import Expression, Values
from priors.families.family import Floats
from priors.prior import Prior


@dataclass(frozen=True)
class Relations:
    """As they were written. Besides parameters, they may name fixed numbers and derived values."""

    constraints: Sequence[str] = ()
    derived: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict, compare=False)


class Formulas:
    """Relations, parsed. A bad one raises ValueError, giving its place and the cause."""

    def __init__(self, priors: Sequence[Prior], relations: Relations) -> None:
        fixed = relations.fixed
        self._numbers = {name: v for name, v in fixed.items() if isinstance(v, int | float)}
        self._known: dict[str, dict[str, float]] = {name: {} for name in self._numbers}
        for prior in priors:
            named = prior.family.categories.items() if prior.family.is_text else ()
            self._known[prior.name] = {str(category): number for number, category in named}
        self.derived: dict[str, Expression] = {}
        for name, text in relations.derived.items():
            if name in self._known or name in fixed:
                raise ValueError(f'[derived]: "{name}" is a parameter already; use another name')
            self.derived[name] = self._parsed(text, f"[derived] {name}")
            self._known[name] = {}
        self.constraints = [
            self._parsed(text, f"constraint {number}", must_compare=True)
            for number, text in enumerate(relations.constraints, 1)
        ]

    def _parsed(self, text: str, place: str, *, must_compare: bool = False) -> Expression:
        try:
            expression = Expression(text, self._known)
            if must_compare and not expression.is_comparison:
                raise ValueError("it must be a comparison, such as a < b")
            if not expression.names - self._numbers.keys():
                raise ValueError("it depends on no parameter that has a prior")
        except ValueError as error:
            raise ValueError(f"{place}, {text[:80]!r}: {error}") from None
        return expression

    def named_in(self, expressions: Iterable[Expression]) -> set[str]:
        """All that they depend on, through derived values too."""
        names = set[str]().union(*(expression.names for expression in expressions))
        for name in reversed(self.derived):
            names |= self.derived[name].names if name in names else set()
        return names

    def binding(self) -> dict[str, str]:
        """The constraints and the derived values that they use: in one spelling, and in words."""
        used = self.named_in(self.constraints)
        return {each.spelling: f"the constraint {each.text}" for each in self.constraints} | {
            f"{name} = {each.spelling}": f"{name} = {each.text}, which a constraint uses,"
            for name, each in self.derived.items()
            if name in used
        }

    def with_derived(self, values: Values) -> dict[str, Floats]:
        found: dict[str, Any] = self._numbers | dict(values)
        for name, expression in self.derived.items():
            found[name] = expression.at(found)
        return found

    def met(self, values: Values) -> NDArray[np.bool_]:
        """(constraints, sets)."""
        found = self.with_derived(values)
        return np.array([constraint.at(found) == 1 for constraint in self.constraints])
