"""The choices about a projection that need no new runs."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Real

from calib import wording
from calib.errors import InputError, suggestion
from calib.inputs.scenarios import REFERENCE
from calib.results import intervals

DEFAULT_INTERVAL = 0.95


@dataclass(frozen=True)
class View:
    against: str = REFERENCE
    discount: float = 0.0  # a year
    interval: float = DEFAULT_INTERVAL

    def changed(
        self,
        *,
        against: str | None = None,
        discount: float | None = None,
        interval: float | None = None,
    ) -> "View":
        """What is None stays as it is."""
        if discount is not None and not (isinstance(discount, Real) and 0 <= discount < 1):
            raise InputError(
                f"The discount is {discount!r}, but must be a yearly rate from 0 to under 1, "
                "such as 0.03 for 3%."
            )
        return View(
            self.against if against is None else against,
            self.discount if discount is None else float(discount),
            self.interval if interval is None else intervals.checked_level(interval),
        )

    def check(self, scenarios: Collection[str], totals: Collection[str] | None) -> None:
        if self.against not in scenarios:
            hint = suggestion(str(self.against), scenarios)
            hint = hint or f" There are {wording.listing(list(scenarios), 12)}."
            raise InputError(f'There is no scenario "{self.against}" to compare against.{hint}')
        if self.discount and not totals:
            raise InputError(
                "Only totals are discounted, and the model declares none. List them, as in "
                'model.projection = {"totals": ["cost"]}, and return each as a Series by year.'
            )

    @property
    def baseline(self) -> str:
        """As a sentence names it."""
        return "the reference" if self.against == REFERENCE else f'"{self.against}"'
