"""Which old runs a campaign takes: each once, in whole sets, and with an account of the rest."""

import hashlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from calib.inputs.campaign import Campaign
from calib.inputs.earlier import IMPORTED, USES, Account, Maker, Share, Use
from calib.model.records import ModelDescription
from calib.model.seeds import SEED_LIMIT
from calib.storage.reusing import OldRun, Selection, Taken
from calib.workflows.reuse.worth import Worth
from targets import Label

# Failures as they are stored, by calib 0.1.0 too.
_WANTED_OUTPUT = re.compile(
    r"The output (.*) is (?:NaN|-?inf)\.$|The model has no output for the target (.*?): "
)
_TIMED_OUT = re.compile(r"The model timed out after (\S+) s\.")


def select(
    runs: Iterable[OldRun], campaign: Campaign, model: ModelDescription, folder: str
) -> Selection:
    """`runs` have their outputs at the campaign's fitted targets."""
    by_maker: dict[tuple[str, str], dict[int, OldRun]] = defaultdict(dict)
    for run in runs:
        by_maker[run.maker.name, run.maker.created].setdefault(run.run, run)
    sorter = _Sorter(campaign)
    for found in by_maker.values():
        in_order = [found[number] for number in sorted(found)]
        sorter.take(in_order, Worth(in_order[-1].maker, campaign, model, folder))
    return sorter.selection([run for found in by_maker.values() for run in found.values()])


class Seen:
    """The same parameters and seed make the same run. Without a seed, only its outputs can tell."""

    def __init__(self) -> None:
        self._seeds: set[Hashable] = set()
        self._outputs: dict[Hashable, bool] = {}  # whether that run had no seed

    def repeats(self, inputs: Hashable, seed: int | None, outputs: Iterable[float]) -> bool:
        """Whether this run has been seen. From now on, it has."""
        outcome = inputs, rounded(outputs)
        if (inputs, seed) in self._seeds or self._outputs.get(outcome):
            return True
        if seed is None and outcome in self._outputs:
            return True
        self._outputs[outcome] = seed is None
        if seed is not None:
            self._seeds.add((inputs, seed))
        return False


def rounded(values: Iterable[object]) -> tuple[str, ...]:
    """To what survives a spreadsheet."""
    return tuple(f"{v:.10g}" if isinstance(v, int | float) else str(v) for v in values)


class _Sorter:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._labels = [target.label for target in campaign.fitted_targets]
        self._seen = Seen()
        self._makers: list[Maker] = []
        self._sets: list[list[Taken]] = []
        self._tally = Counter[tuple[str, Use, str]]()
        self._gaps: list[list[float]] = []

    def take(self, runs: Sequence[OldRun], worth: Worth) -> None:
        """One maker's."""
        maker = runs[-1].maker
        self._makers.append(maker)
        use: Use = "hints" if worth.doubt else "evidence"
        useless, alike = self._why_useless(runs), defaultdict(list)
        for run in runs:
            parameters = worth.parameters(run.values)
            if useless or parameters is None:
                self._leave_out(run, useless or "no prior can hold their values")
            elif unknown := self._why_unknown(run):
                self._leave_out(run, unknown)
                self._gaps += [list(parameters)] * (use == "evidence")
            elif self._seen.repeats(self._inputs(run, parameters, use), run.seed, run.outputs):
                self._tally[maker.name, "left out", "they are counted already"] += 1
            else:
                # A stage's sets each start from their own earlier draw.
                start = run.run // maker.replicates if maker.stage else 0
                taken = Taken(run, use, parameters, run.error or self._failure(run))
                alike[start, rounded(run.values)].append(taken)
        self._gather(alike.values(), maker, worth.doubt or worth.limit)

    def selection(self, everything: Sequence[OldRun]) -> Selection:
        sets = sorted(self._sets, key=lambda runs: USES.index(runs[0].use))
        text = repr([self._campaign.seed, *((run.seed, rounded(run.values)) for run in everything)])
        account = Account(
            makers=tuple(self._makers),
            shares=tuple(Share(name, use, n, why) for (name, use, why), n in self._tally.items()),
            seed=int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) % SEED_LIMIT,
            gaps=tuple(self._gaps),
        )
        return Selection(account, sets)

    def _leave_out(self, run: OldRun, reason: str) -> None:
        self._tally[run.maker.name, "left out", reason] += 1
        nowhere = (math.nan,) * len(self._campaign.priors)
        self._sets.append([Taken(run, "left out", nowhere, run.error)])

    def _gather(self, groups: Iterable[list[Taken]], maker: Maker, reason: str) -> None:
        """A mean of fewer runs is noisier than the one that is fitted, so is no evidence of it."""
        size, sets = self._campaign.replicates, []
        for group in groups:
            for start in range(0, len(group), size):
                runs, use, why = group[start : start + size], group[0].use, reason
                if len(runs) < size and use == "evidence":
                    use = "hints" if not start and maker.replicates < size else "left out"
                    why = f"they make no set of {size} replicates"
                self._tally[maker.name, use, why] += len(runs)
                sets.append([taken._replace(use=use) for taken in runs])
        self._sets += sorted(sets, key=lambda runs: runs[0].old.run)

    def _inputs(self, run: OldRun, parameters: tuple[float, ...], use: Use) -> Hashable:
        """All that settles a run but its seed."""
        if use == "evidence":
            return rounded(parameters)
        maker = run.maker
        given = sorted(zip(maker.parameters, rounded(run.values), strict=True))
        return maker.model, maker.fingerprint, maker.stage, repr(maker.fixed), tuple(given)

    def _why_useless(self, runs: Sequence[OldRun]) -> str:
        lacking = [self._lacking(run) for run in runs if run.error is None]
        if not lacking:
            return "none of them succeeded"
        return f"they lack the output {lacking[0]}" if all(lacking) else ""

    def _why_unknown(self, run: OldRun) -> str:
        """Why there is no telling what this campaign would have made of a run."""
        if run.error is None:
            lacking = self._lacking(run)
            return f"they lack the output {lacking}" if lacking else ""
        wanted, late = _WANTED_OUTPUT.match(run.error), _TIMED_OUT.match(run.error)
        if wanted and (wanted[1] or wanted[2]) not in map(str, self._labels):
            return "they failed only at a target that is no longer fitted"
        if late and 1.001 * float(late[1]) < (self._campaign.timeout_seconds or math.inf):
            return "they were stopped by a shorter timeout"
        return ""

    def _lacking(self, run: OldRun) -> Label | None:
        """In a table, an empty cell cannot be told from a NaN."""
        if run.lacking is None and run.maker.method == IMPORTED and np.isnan(run.outputs).any():
            return self._labels[int(np.isnan(run.outputs).argmax())]
        return run.lacking

    def _failure(self, run: OldRun) -> str | None:
        for label, value in zip(self._labels, run.outputs.tolist(), strict=True):
            if not math.isfinite(value):
                return f"The output {label} is {'NaN' if math.isnan(value) else value}."
        return None
