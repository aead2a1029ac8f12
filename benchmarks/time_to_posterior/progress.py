"""What a tool has spent, and how near to its goal that has brought it."""

import os
import time
from typing import NamedTuple

import numpy as np

from benchmarks.ordinary.scoring import compare


class Checkpoint(NamedTuple):
    goal: str
    is_met: bool
    runs: int  # of this fit alone
    seconds: float
    total_seconds: float  # with the smaller fits before it
    state: str


def cpu_seconds():
    """Of this process, and of its children that have ended. Windows leaves those out."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def score(draws, weights, truth):
    """Whether draws on the scale of the truth are right, and how far off they are."""
    verdict, mean, least, most = compare(
        draws, weights, truth["mean"], np.array(truth["covariance"])
    )
    return verdict == "right", f"{verdict}: mean {mean:.2f} sd off, widths {least:.2f}-{most:.2f}"


def outcomes(checkpoints, goals, allowance):
    """For each goal, the first checkpoint that meets it in time, or else the last that was in time.

    No more checkpoints are asked for than it takes.
    """
    found = {goal: Checkpoint(goal, False, 0, 0, 0, "nothing finished") for goal in goals}
    for checkpoint in checkpoints:
        if checkpoint.total_seconds > allowance:
            break
        if not found[checkpoint.goal].is_met:
            found[checkpoint.goal] = checkpoint
        if all(each.is_met for each in found.values()):
            break
    return list(found.values())
