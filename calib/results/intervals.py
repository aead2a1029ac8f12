"""The level of an interval, which is chosen alike for parameters and scenarios."""

from numbers import Real

from calib.errors import InputError


def checked_level(level: object) -> float:
    """As a share. 80 can only mean 80%."""
    number = float(level) if isinstance(level, Real) else 0.0
    if 0.5 <= (share := number / 100 if number > 1 else number) < 1:
        return share
    raise InputError(
        f"The interval is {level!r}, but must be at least 50% and under 100%, such as 0.9 or 90."
    )


def ends(level: float) -> tuple[float, float]:
    """The shares below each end. Rounded, so that 95% begins at exactly 0.025."""
    return round((1 - level) / 2, 12), round((1 + level) / 2, 12)


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"
