"""What is reported beside inference's own findings: held-out misses, failures, stages."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calib import wording
from calib.inference.records import Finding
from calib.inputs.stage import Stage
from calib.model.records import headline
from calib.results.posterior.agreement import Agreement
from calib.results.posterior.sets import HUGE
from calib.shown_targets import shown_value
from calib.storage.records import StoredRuns
from targets import Target

_INFINITE = re.compile(r"The output (.*) is -?inf\.|Every output is infinite: (.*)\.")  # as stored


class Failure(NamedTuple):
    """Failed runs whose messages differ only in their numbers."""

    message: str  # that of the first
    runs: int
    first_run: int


def failures(runs: StoredRuns) -> list[Failure]:
    """The commonest first."""
    alike = defaultdict(list)
    for run, message in sorted(runs.failures.items()):
        alike[re.sub(r"-?\d[\d.e+-]*", "#", headline(message))].append(run)
    found = [Failure(headline(runs.failures[r[0]]), len(r), r[0]) for r in alike.values()]
    return sorted(found, key=lambda failure: -failure.runs)


def about_failures(runs: StoredRuns) -> Iterator[Finding]:
    if runs.failures:
        commonest = "; ".join(f'"{kind.message}" ({kind.runs:,})' for kind in failures(runs)[:3])
        text = (
            f"{len(runs.failures):,} of {wording.count(len(runs.numbers), 'run')} failed, "
            f"and count as not fitting. Most often: {commonest}."
        )
        yield Finding("failed_runs", text, "note")


def about_overflow(runs: StoredRuns, targets: Sequence[Target]) -> Iterator[Finding]:
    is_huge = np.abs(runs.target_outputs) >= HUGE
    names = [str(targets[column].label) for column in set(np.nonzero(is_huge)[1].tolist())]
    infinite = [found for text in runs.failures.values() if (found := _INFINITE.fullmatch(text))]
    names += [found[1] or found[2] for found in infinite]
    if count := int(is_huge.any(axis=1).sum()) + len(infinite):
        text = (
            f"{count:,} of {wording.count(len(runs.numbers), 'run')} gave an infinite or huge "
            f"output ({wording.listing(sorted(set(names)))}), which the figures leave out. "
            "Look for an overflow or a division by zero in the model."
        )
        yield Finding("huge_outputs", text, "caution")


def about_held_out(agreements: Sequence[Agreement]) -> Iterator[Finding]:
    held_out = [row for row in agreements if row.held_out]
    if missed := sorted((row for row in held_out if row.missed), key=lambda row: -abs(row.gap)):
        cases = [
            f"{row.target.label} ({wording.number(row.mean, row.sd)} "
            f"against {wording.given(shown_value(row.target))})"
            for row in missed
        ]
        text = (
            f"The model misses {len(missed)} of {wording.count(len(held_out), 'held-out target')}: "
            f"{wording.listing(cases)}. Held-out targets do not affect the fit, "
            "but a miss is a reason to doubt predictions of that kind."
        )
        yield Finding("held_out_missed", text, "caution")


def about_stage(stage: Stage) -> Iterator[Finding]:
    if not stage.earlier_trusted:
        text = f'It comes after "{stage.earlier}", whose fit cannot be trusted.'
        yield Finding("earlier_untrusted", text, "distrust")
    for code, text in stage.cautions:
        yield Finding(code, f'In "{stage.earlier}": {text}', "caution")
    weights: dict[str, float] = defaultdict(float)
    for origin in stage.origins:
        weights[origin.root] += origin.weight
    worth = sum(weights.values()) ** 2 / sum(weight**2 for weight in weights.values())
    how = "went on from the burn-in at" if stage.restarts else "was run whole with"
    text = (
        f'This stage comes after "{stage.earlier}", and inherits its fixed values. Each run {how} '
        f"one of {len(weights):,} draws from that posterior (effective number {worth:,.0f}), so "
        "the uncertainty there widens the posterior here. Only this stage's own parameters are "
        f'shown and exported; the posterior of "{stage.earlier}" is not updated.'
    )
    yield Finding("staged", text, "note")
