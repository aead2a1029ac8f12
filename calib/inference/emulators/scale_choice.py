"""The scale on which a trend is fitted. For a mean, the runs choose it."""

import numpy as np

from calib.inference import tuning
from calib.inference.emulators.interface import Lesson
from calib.inference.emulators.levels import Levels
from calib.inference.emulators.trend import Trend
from calib.inference.evidence import IMPOSSIBLE
from calib.inference.records import Floats


def scale_and_trend(
    lesson: Lesson, errors: Floats, rng: np.random.Generator
) -> tuple[Levels, Trend]:
    """Logs suit outputs that grow by factors. Others may be nearer a plane as they are."""
    evidence, focus = lesson.evidence, lesson.focus
    scale = Levels(evidence, focus)
    trend = Trend(lesson, scale, errors, rng)
    if not evidence.fits_mean or scale.is_plain:
        return scale, trend
    plain = Levels(evidence, focus, is_plain=True)
    rival = Trend(lesson, plain, errors, rng)
    misses = np.array([rival.output_misses, trend.output_misses]) / evidence.targets.output_units
    return (plain, rival) if _is_first_clearly_better(misses) else (scale, trend)


def _is_first_clearly_better(misses: Floats) -> bool:
    """`misses` are (2, runs, targets), in errors. The loss is Cauchy's, so no wild run decides."""
    sizes = np.minimum(np.abs(misses), IMPOSSIBLE)
    units = 1 + np.quantile(sizes[:, sizes.shape[1] // 2 :], 0.9, axis=1).min(axis=0)
    first, second = np.log1p((sizes / units) ** 2).sum(axis=2)
    gains = second - first
    return bool(gains.mean() > tuning.CLEAR_GAIN * gains.std() / np.sqrt(len(gains)))
