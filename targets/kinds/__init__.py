"""The kinds of target: how a row's value scatters about the model's output.

A kind is one class, listed in KINDS. Its fields are the columns that it needs.
"""

from targets.kinds.counts import BetaBinomial, Binomial, NegativeBinomial, Poisson
from targets.kinds.kind import Z95, Floats, Kind
from targets.kinds.limits import AtLeast, AtMost, Bounds, Exact
from targets.kinds.measures import Lognormal, Normal, SplitNormal, StudentT

__all__ = ["KINDS", "Z95", "Floats", "Kind"]

KINDS: dict[str, type[Kind]] = {
    "normal": Normal,
    "interval": SplitNormal,
    "binomial": Binomial,
    "poisson": Poisson,
    "lognormal": Lognormal,
    "bounds": Bounds,
    "exact": Exact,
    "negative_binomial": NegativeBinomial,
    "beta_binomial": BetaBinomial,
    "student_t": StudentT,
    "at_least": AtLeast,
    "at_most": AtMost,
}
