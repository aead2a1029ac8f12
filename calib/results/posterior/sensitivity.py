"""How far a posterior moves when one prior, or one source of data, is changed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from calib import weighted, wording
from calib.errors import InputError, suggestion
from calib.inference.records import Batch
from calib.inference.variations import STRETCHES, Answer, Draws, Variations
from calib.results.posterior import statements, text
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.parameters import defined, natural_scale
from calib.strict_json import plain
from priors import JointPrior

if TYPE_CHECKING:
    import pandas as pd

# Beyond these a conclusion rests on what was changed. Refits differ by less through chance alone.
LARGE_SHIFT, LARGE_WIDTH = 0.5, 1.5
_STEP_SD = 0.25  # added to the sd of a whole number or a share, which may have none
_NOTHING, _LEFT_OUT = "nothing changed", "left out"


class Move(NamedTuple):
    parameter: str
    mean: float  # after the change, on the parameter's own scale
    sd: float
    shift: float  # of the mean, in sds of the posterior before; of the logarithm for log priors
    width: float  # the sd after over the sd before, likewise

    @property
    def matters(self) -> bool:
        return abs(self.shift) > LARGE_SHIFT or not 1 / LARGE_WIDTH <= self.width <= LARGE_WIDTH


class Variant(NamedTuple):
    change: str  # widened, narrowed, left out or nothing changed
    of: str  # a prior, or an output
    prior_90: tuple[float, float] | None  # the changed prior's interval
    answer: Answer
    moves: list[Move]

    @property
    def title(self) -> str:
        kind = {_NOTHING: "", _LEFT_OUT: "targets of "}.get(self.change, "prior of ")
        return f"{kind}{self.of} {self.change}".strip()

    def to_dict(self) -> dict[str, Any]:
        doubt = self.answer.doubt
        return {
            "change": self.change,
            "of": self.of,
            "prior_90": self.prior_90,
            "answered": not doubt,
            "how": self.answer.how or None,
            "reason": doubt and doubt.text,
            "reason_code": doubt and doubt.code,
        }


class Sensitivity:
    """What each conclusion rests on. `print()` it, or see `summary()`."""

    def __init__(self, analysis: Analysis, variants: Sequence[Variant]) -> None:
        self._analysis, self._variants = analysis, variants

    def __repr__(self) -> str:
        return (
            f"<calib.Sensitivity of {self._analysis.stored.name!r}: {len(self._variants)} "
            f"changes, {len(self.unanswered)} unanswered. print() it for the table.>"
        )

    @property
    def rests_on(self) -> dict[str, list[str]]:
        """By parameter, the changes that move it far. Those in `unanswered` may do so too."""
        found = defaultdict(list)
        for variant in self._variants:
            for move in variant.moves:
                if move.matters and variant.change != _NOTHING:
                    found[move.parameter].append(variant.title)
        return dict(found)

    @property
    def unanswered(self) -> dict[str, str]:
        """The changes that the stored runs cannot answer, each with the reason."""
        return {each.title: each.answer.doubt.text for each in self._variants if each.answer.doubt}

    def summary(self) -> "pd.DataFrame":
        """A row for each change and parameter, or one with no numbers if it is not `answered`."""
        import pandas as pd

        rows = [
            variant.to_dict() | move
            for variant in self._variants
            for move in _as_dicts(variant.moves) or [{}]
        ]
        return pd.DataFrame(rows, columns=[*self._variants[0].to_dict(), *Move._fields, "matters"])

    def _as_json(self) -> dict[str, Any]:
        changes = [v.to_dict() | {"parameters": _as_dicts(v.moves)} for v in self._variants]
        about = {"name": self._analysis.stored.name, "trusted": self._analysis.posterior.trusted}
        return plain(about | {"rests_on": self.rests_on, "changes": changes})

    def __str__(self) -> str:
        headings = ["change", "prior 90%", "largest shift", "largest change of width", "how"]
        key = (
            "A shift is of a mean, in posterior sds. A width is an sd, over what it was. "
            f"* marks a shift beyond {LARGE_SHIFT}, or a width changed {LARGE_WIDTH}-fold."
        )
        table = statements.Table(headings, list(map(_row, self._variants)), key)
        resting = [f"{name}: {'; '.join(titles)}." for name, titles in self.rests_on.items()]
        reasons = [f"{title}. {reason}" for title, reason in self.unanswered.items()]
        blocks = [
            text.paragraphs(
                f"Sensitivity of {self._analysis.stored.name}, from its stored runs.",
                statements.verdict(self._analysis),
            ),
            text.table_text(table.without_empty_columns()),
            text.bullets("Moved far by", resting) or "No change that was answered moves it far.",
            text.bullets("Not answered. For new runs, edit the files and use --reuse.", reasons),
        ]
        return "\n\n".join(filter(None, blocks))


def sensitivity_of(
    analysis: Analysis, only: Sequence[str], announce: Callable[[str], None]
) -> Sensitivity:
    """`only` names the priors and outputs to change. `announce` is told of each as it begins."""
    stored, runs = analysis.stored, analysis.stored.runs
    if analysis.provisional:
        raise InputError(f'"{stored.name}" is no finished fit, so it has no posterior to move.')
    # A set that is neither whole nor failed was given up on, and says nothing.
    owners = runs.numbers // stored.replicates
    numbers = np.union1d(analysis.sets.numbers, owners[np.isin(runs.numbers, list(runs.failures))])
    outputs = np.full((len(numbers), len(analysis.fitted)), np.nan)
    outputs[np.isin(numbers, analysis.sets.numbers)] = analysis.sets.target_outputs[
        :, analysis.fitted
    ]
    parameters = runs.parameters[np.searchsorted(owners, numbers)]
    earlier = [(Batch("hint", part.parameters), part.outputs) for part in stored.hints]
    earlier.append((Batch("reused", parameters), outputs))
    variations = Variations(analysis.problem, analysis.posterior, earlier, stored.seed)

    priors = list(variations.priors())
    sources = list(dict.fromkeys(target.name for target in analysis.fitted_targets))
    known = [*(name for name, _ in priors), *sources]
    for name in only:
        if name not in known:
            raise InputError(
                f'"{name}" is neither a prior nor a fitted output of "{stored.name}".'
                + (suggestion(name, known) or f" Those are {wording.listing(known, 10)}.")
            )

    found: list[tuple[str, str, Any, Answer]] = []
    for name, columns in (each for each in priors if each[0] in (only or known)):
        announce(f"Changing the prior of {name}")
        for change in STRETCHES:
            new, answer = variations.with_prior(columns, change)
            ends = None
            if new and not columns[1:]:
                ends = tuple(new[columns[0]].quantile([0.05, 0.95]).tolist())
            found.append((change, name, ends, answer))
    for name in (each for each in sources if each in (only or known)):
        announce(f"Leaving out the targets of {name}")
        found.append((_LEFT_OUT, name, None, variations.without(name)))
    if any(answer.how == "refitted" for *_, answer in found):
        found.append((_NOTHING, "", None, variations.control))
    return Sensitivity(analysis, [Variant(*v, list(_moves(stored.priors, v[-1]))) for v in found])


def _moves(priors: JointPrior, answer: Answer) -> Iterator[Move]:
    if not (answer.before and answer.after):
        return
    pairs = zip(_moments(priors, answer.before), _moments(priors, answer.after), strict=True)
    for (*_, was, unit), (name, mean, sd, middle, spread) in pairs:
        yield Move(name, mean, sd, (middle - was) / unit, spread / unit)


def _moments(priors: JointPrior, draws: Draws) -> Iterator[tuple[str, float, float, float, float]]:
    """Each quantity's mean and sd, as it is and on its prior's scale. A category's is its share."""
    for prior, column in zip(priors.marginals, priors.with_derived(draws.values).T, strict=True):
        values, weights = defined(column, draws.weights)
        quantities = {prior.name: values}
        if prior.family.is_text:
            named = prior.family.categories.items()
            quantities = {f"{prior.name} = {name}": 1.0 * (values == n) for n, name in named}
        for name, each in quantities.items():
            scaled = natural_scale(prior, each)
            # The rounding of a constant is no movement.
            least = _STEP_SD if prior.family.is_discrete else 1e-9 * abs(weights @ scaled) + 1e-150
            spread = np.hypot(weighted.sd(scaled, weights), least)
            own = float(weights @ each), float(weighted.sd(each, weights))
            yield name, *own, float(weights @ scaled), float(spread)


def _as_dicts(moves: Sequence[Move]) -> list[dict[str, Any]]:
    return [move._asdict() | {"matters": move.matters} for move in moves]


def _row(variant: Variant) -> list[str]:
    start = [variant.title, wording.span(*variant.prior_90) if variant.prior_90 else ""]
    if not variant.moves:
        return [*start, wording.MISSING, wording.MISSING, "not answered"]
    shifted = max(variant.moves, key=lambda move: abs(move.shift))
    scaled = max(variant.moves, key=lambda move: max(move.width, 1 / move.width))
    marks = [
        "*" if m.matters else " " for m in (shifted._replace(width=1), scaled._replace(shift=0))
    ]
    return [
        *start,
        f"{shifted.parameter} {wording.gap(shifted.shift)}{marks[0]}",
        f"{scaled.parameter} x{wording.number(scaled.width)}{marks[1]}",
        variant.answer.how,
    ]
