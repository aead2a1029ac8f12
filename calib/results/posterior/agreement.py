"""How real runs compare with the targets."""

import math
from typing import Any, NamedTuple

import numpy as np

from calib.inference.records import Floats
from calib.results.posterior.sets import HUGE
from targets import Target

MISSED_BEYOND_SDS = 3.0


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
            "value": target.centre,
            "error_sd": target.error_sd,
        }
        stated |= dict(zip(("low", "high"), target.interval or (math.nan,) * 2, strict=True))
        return stated | measured | {"unit": target.unit, "source": target.source}


def agreement(target: Target, outputs: Floats, tolerance: float) -> Agreement:
    outputs = outputs[np.abs(outputs) < HUGE]
    if not len(outputs):
        return Agreement._make([target, *[math.nan] * 5, 0, math.nan, tolerance])
    mean = float(outputs.mean())
    sd = float(outputs.std(ddof=1)) if len(outputs) > 1 else math.nan
    q05, q50, q95 = map(float, np.quantile(outputs, [0.05, 0.5, 0.95]))
    gap = _gap(target, mean, sd)
    return Agreement(target, mean, sd, q05, q50, q95, len(outputs), gap, tolerance)


def _gap(target: Target, mean: float, sd: float) -> float:
    if target.has_limits and target.interval:
        distance, error = mean - float(np.clip(mean, *target.interval)), 0.0
    else:
        distance, error = mean - target.centre, target.error_sd
        residual = float(target.residual(mean))
        if error and math.isfinite(residual) and abs(residual) > 1e-3:
            error = distance / residual  # skewed errors are wider on one side
    if abs(distance) <= 1e-12 * abs(mean):  # a constant output's mean is off by rounding
        return 0.0
    spread = math.hypot(sd, error)
    return distance / spread if spread else math.copysign(math.inf, distance)
