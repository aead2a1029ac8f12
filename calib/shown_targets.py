"""A target as a reader knows it. The centre and width of a single limit serve only the fit."""

import math

from targets import Target


def shown_range(target: Target) -> tuple[float, float]:
    """The 95% range, or the limits, of which one may be infinite. Or else the value twice."""
    if not target.has_limits:
        return target.interval or (target.centre, target.centre)
    return (
        -math.inf if target.low is None else target.low,
        math.inf if target.high is None else target.high,
    )


def is_one_sided(target: Target) -> bool:
    return target.has_limits and None in (target.low, target.high)


def shown_value(target: Target) -> float:
    """The value, the middle of two limits, or the only one."""
    return min(shown_range(target), key=abs) if is_one_sided(target) else target.centre


def drawn_range(target: Target) -> tuple[float, float]:
    """With a single limit in place of an infinite range."""
    return (shown_value(target),) * 2 if is_one_sided(target) else shown_range(target)
