"""Data that are unlike a noisy model's runs as a whole, though no one target need be far off.

A network has then learned from nothing like them, and all the designs may guess alike.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtri

from calib.inference import tuning
from calib.inference.checks.scatter import setting
from calib.inference.emulators.interface import Emulator, Measured
from calib.inference.evidence import Evidence
from calib.inference.records import Finding, Floats, Integers
from targets import Target


class Surprise(NamedTuple):
    sds: float  # beyond that of a real run taken as data
    is_clear: bool
    worst: Target


def surprise(
    blind: Sequence[tuple[Emulator, Integers]], evidence: Evidence, rng: np.random.Generator
) -> Surprise:
    """Each emulator comes with runs at posterior draws that it has not seen.

    Those runs go through the same emulator as the data, so that its own faults count for both.
    """
    of_runs, of_data = [], []
    for emulator, sets in blind:
        runs, scores = Measured.of(evidence, sets, rng), evidence.scores[sets]
        values = np.broadcast_to(evidence.targets.centres, runs.values.shape).copy()
        data = runs._replace(outputs=values, values=values, errors=np.zeros(values.shape))
        of_runs.append(_squares(emulator.ranks(runs, scores)))
        of_data.append(_squares(emulator.ranks(data, scores)))
    # The cube root of a sum of squares is nearly normal.
    usual, own = (np.cbrt(np.vstack(each).sum(axis=1)) for each in (of_runs, of_data))
    sds = float((np.median(own) - usual.mean()) / (usual.std() + 1e-9))
    limit = stats.t.isf(tuning.SURPRISING, len(usual) - 1) * np.sqrt(1 + 2 / len(usual))
    worst = np.median(np.vstack(of_data), axis=0).argmax()
    return Surprise(sds, bool(sds > limit), evidence.targets[int(worst)])


def _squares(ranks: Floats) -> Floats:
    return ndtri(ranks.clip(1e-6, 1 - 1e-6)) ** 2


def unlike_runs(worst: Target, is_steady: bool) -> Finding:
    text = (
        f"The data are unlike nearly all runs at posterior draws, most of all in {worst.label}. "
        "They may be noisier than stated, or the model may lack a mechanism. "
    )
    if not is_steady:
        text += "The posterior is then a guess beyond the runs, which more runs would hardly mend. "
    if worst.error.residual_sd and not worst.has_limits:
        line = setting(worst, worst.error.looser)
        text += f"To fit a wider error, add a prior for it and, under [errors]: {line}"
    else:
        text += "Check the values, and give them errors if they have any."
    return Finding("unlike_runs", text, "caution" if is_steady else "distrust")
