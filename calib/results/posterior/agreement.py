"""How real runs compare with the targets."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from calib.inference.records import Floats
from calib.results.posterior.sets import HUGE
from calib.shown_targets import is_one_sided, shown_range, shown_value
from targets import Target

MISSED_BEYOND_SDS = 3.0
_OF_ITS_ERROR = ("dispersion", "df", "discrepancy", "correlation", "pool", "fitted")


class Agreement(NamedTuple):
    """One target, and the model's output for it in real runs at posterior draws."""

    target: Target
    mean: float
    sd: float
    q05: float
    q50: float
    q95: float
    runs: int  # parameter sets, where there are replicates
    gap: float  # mean - target, in sds of the runs and the target's error together
    tolerance: float  # the sd allowed beyond the stated error; NaN for a held-out target

    @property
    def held_out(self) -> bool:
        return self.target.role != "fit"

    @property
    def missed(self) -> bool:
        return abs(self.gap) > MISSED_BEYOND_SDS

    def to_dict(self) -> dict[str, Any]:
        """`mean` and `sd` are the model's; the target's own sd is `error_sd`."""
        target, measured = self.target, self._asdict()
        del measured["target"]
        stated = {
            "name": target.name,
            "time": target.time,
            "strata": dict(target.strata),
            "role": target.role,
            "kind": target.kind,
            "value": shown_value(target),
            "error_sd": math.nan if is_one_sided(target) else target.error_sd,
        }
        ends = zip(("low", "high"), shown_range(target), strict=True)
        stated |= {
            end: at if target.has_error and math.isfinite(at) else math.nan for end, at in ends
        }
        stated |= {key: value for key, value in target.to_dict().items() if key in _OF_ITS_ERROR}
        return stated | measured | {"unit": target.unit, "source": target.source}


def agreement(
    target: Target, outputs: Floats, tolerance: float, parameters: Mapping[str, Floats] = {}
) -> Agreement:
    """`parameters` are those of each run, which give it its own fitted error."""
    kept = np.abs(outputs) < HUGE
    outputs = outputs[kept]
    if not len(outputs):
        return Agreement._make([target, *[math.nan] * 5, 0, math.nan, tolerance])
    mean = float(outputs.mean())
    sd = float(outputs.std(ddof=1)) if len(outputs) > 1 else math.nan
    q05, q50, q95 = map(float, np.quantile(outputs, [0.05, 0.5, 0.95]))
    own = {field: parameters[name][kept] for field, name in target.fitted if name in parameters}
    gap = _gap(target, mean, sd, own)
    return Agreement(target, mean, sd, q05, q50, q95, len(outputs), gap, tolerance)


def _gap(target: Target, mean: float, sd: float, own: dict[str, Floats]) -> float:
    if target.has_limits:
        distance, error = mean - float(np.clip(mean, *shown_range(target))), 0.0
    else:
        distance, errors = mean - target.centre, target.error_with(own)
        with np.errstate(all="ignore"):
            residuals, sds = errors.residual(np.array(mean)), errors.error_sd()
            is_apart = (sds > 0) & np.isfinite(residuals) & (np.abs(residuals) > 1e-3)
            each = np.where(is_apart, distance / residuals, sds)  # skew makes one side wider
            error = float(np.sqrt(np.mean(each**2)))
    if abs(distance) <= 1e-12 * abs(mean):  # a constant output's mean is off by rounding
        return 0.0
    spread = math.hypot(sd, error)
    return distance / spread if spread else math.copysign(math.inf, distance)
