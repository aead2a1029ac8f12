"""A row's error, completed from [errors]: its own comes first, then its output's, then "*"."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from calib.inputs.error_settings import OF_A_KIND, ErrorSettings, Rule, Share
from calib.inputs.observations import kinds
from calib.inputs.tables import times
from calib.inputs.tables.files import Line
from calib.inputs.tables.table import Table
from calib.shown_targets import is_one_sided
from priors import Prior
from targets import KINDS, Label, Target

_OF_AN_ERROR = (*OF_A_KIND, "low", "high")


@dataclass(frozen=True)
class Stated:
    """One observation as its row has it. A number of its error may be a Prior."""

    row: Line
    spare: tuple[tuple[str, str], ...]
    fields: dict[str, Any]  # of a Target
    is_percent: bool
    is_censored: bool

    @property
    def label(self) -> Label:
        return Label(*(self.fields[field] for field in Label._fields))


class Completer:
    def __init__(self, table: Table, errors: ErrorSettings, rows: Sequence[Stated]) -> None:
        self._table, self._errors = table, errors
        self._sizes: dict[object, list[float]] = defaultdict(list)
        for stated in rows:
            for series in _series_of(stated):
                self._sizes[series] += filter(None, [abs(stated.fields.get("value", 0))])

    def target(self, stated: Stated) -> tuple[Target, bool]:
        """And whether its kind was named, so that no error is no oversight."""
        own, common = self._errors.own(stated.label.name), self._errors.common()
        fields, either = dict(stated.fields), common | own
        self._fill(stated, fields, own, common)
        is_named = bool(fields["kind"])
        if (discrepancy := either.get("discrepancy")) not in (None, 0, Share(0)):
            self._add_discrepancy(stated, fields, discrepancy)
        if period := times.times_in(fields["time"]):
            fields["pool"] = either.get("pool", "")
        if correlation := either.get("correlation"):
            self._add_correlation(stated, fields, correlation, period, "correlation" in own)
        return _target(fields), is_named

    def _fill(self, stated: Stated, fields: dict[str, Any], own: Rule, common: Rule) -> None:
        """A rule may add to the row's error, as df does to an sd, but never replaces it."""
        rule = own if own.keys() & {"kind", *OF_A_KIND} else common
        has, offered = fields.keys() & _OF_AN_ERROR, rule.keys() & OF_A_KIND
        if _is_loosened(fields["kind"], has, own):
            text = f"by [errors], {stated.label} has a fitted dispersion, and is no longer"
            self._table.notice(stated.row, f"{text} {fields['kind']}.", "loosened")
            fields["kind"] = ""
        if not fields["kind"]:
            kind = rule.get("kind") or kinds.kind_with({"value", *has, *offered})
            # Beside a rule's sd on the log scale, a row's own is still on the value's.
            changes_scale = kinds.has_log_sd(kind) and "sd" in has & offered
            if kinds.has_log_sd(kind) and has == {"sd"} and not changes_scale:
                text = f"by [errors] the kind is {kind}, so the row's sd is on the log scale."
                self._table.notice(stated.row, text)
            if (rule.get("kind") or offered - has) and has <= kinds.needs(kind):
                fields["kind"] = "" if changes_scale else kind
            if not (fields["kind"] or has) and offered:  # a df, whose sd may be under "*"
                fields["kind"] = next(each for each in KINDS if offered <= kinds.needs(each))
        for field in sorted(kinds.needs(fields["kind"]) & set(OF_A_KIND) - has):
            for source in (own, common):
                if field in source and _suits(source, field, fields["kind"]):
                    fields[field] = self._absolute(stated, field, source[field], fields["kind"])
                    break
        is_outranked = own.get("kind", fields["kind"]) != fields["kind"] or offered & has
        if rule is own and (is_outranked or offered - fields.keys()):
            text = f"{stated.label} has an error of its own, which comes before that in [errors]."
            self._table.notice(stated.row, text, "outranked")

    def _add_discrepancy(self, stated: Stated, fields: dict[str, Any], discrepancy: Any) -> None:
        plain = _target(fields)
        if not plain.has_error:
            fields |= {"kind": "", "sd": self._absolute(stated, "sd", discrepancy)}
            return
        if "discrepancy" not in plain.error.takes:
            if stated.is_censored or is_one_sided(plain):
                text = f"{plain.label} is censored, so it stays a bound, with no discrepancy."
                self._table.notice(stated.row, text, "bound")
                return
            cause = f"the kind {plain.kind} takes no discrepancy"
            if plain.fitted:
                raise ValueError(f"{cause}, and has a fitted {plain.fitted[0][0]}. Keep one")
            text = f"{cause}, so {plain.label} is taken as normal, at its own sd of"
            self._table.notice(stated.row, f"{text} {plain.error_sd:.3g}.", cause)
            for field in _OF_AN_ERROR:
                fields.pop(field, None)
            fields |= {"kind": "", "value": plain.centre, "sd": plain.error_sd}
        if isinstance(discrepancy, Share):
            fields["discrepancy"] = discrepancy.fraction * abs(plain.centre)
        else:
            fields["discrepancy"] = self._absolute(stated, "discrepancy", discrepancy)

    def _add_correlation(
        self, stated: Stated, fields: dict[str, Any], number: Any, period: range, is_own: bool
    ) -> None:
        plain = _target(fields)
        if plain.time is None and not is_own:
            return
        if "correlation" in plain.error.takes or (is_own and not plain.has_limits):
            fields["correlation"] = number
            if isinstance(plain.time, str):  # in the spelling from which gaps are measured
                whole = f"{period[0]}-{period[-1]}" if period else plain.time
                fields["time"] = times.part_of_year(plain.time) or whole
        else:
            cause = f"the kind {plain.kind} takes no correlation"
            self._table.notice(stated.row, f"{cause}, so {plain.label} has none.", cause)

    def _absolute(self, stated: Stated, field: str, number: Any, kind: str = "") -> Any:
        if kinds.has_log_sd(kind):
            return number.fraction if isinstance(number, Share) else number
        if stated.is_percent and field in ("sd", "discrepancy"):
            self._table.remark(
                f"percentages are read as fractions, so under [errors] one percentage point is "
                f'{field} = 0.01, and {field} = "10%" is a tenth of the value.'
            )
        if not isinstance(number, Share):
            return number
        return number.fraction * (abs(stated.fields.get("value", 1)) or self._smallest(stated))

    def _smallest(self, stated: Stated) -> float:
        """What stands for a value of 0, of which a share would be no error at all."""
        sizes = next(filter(None, map(self._sizes.get, _series_of(stated))), None)
        if not sizes:
            raise ValueError(
                f"every value of {stated.label.name} is 0, so a share of it is no error at all. "
                "Under [errors], give its sd as a number"
            )
        text = f"{stated.label} is 0, so its relative error is a share of {min(sizes):g}, the"
        self._table.notice(stated.row, f"{text} least other value in its series.", "zero")
        return min(sizes)


def _is_loosened(kind: str, has: set[str], own: Rule) -> bool:
    """Whether a fitted dispersion makes a wider form of the row's kind, as it does of Poisson."""
    if not kind or "dispersion" in has or not isinstance(own.get("dispersion"), Prior):
        return False
    wider = own.get("kind") or kinds.kind_with({*kinds.needs(kind), "dispersion"})
    return wider not in ("", kind) and issubclass(KINDS[wider], KINDS[kind])


def _series_of(stated: Stated) -> list[object]:
    """The narrowest first."""
    name, _, strata = stated.label
    return [(name, strata, stated.spare), (name, strata), name]


def _suits(rule: Rule, field: str, kind: str) -> bool:
    """An sd on one scale is none on the other, though a share of the value suits both."""
    scales = {kinds.has_log_sd(each) for each in (kind, rule.get("kind"))}
    return field != "sd" or len(scales) == 1 or isinstance(rule[field], Share)


def _target(fields: dict[str, Any]) -> Target:
    priors = {field: each for field, each in fields.items() if isinstance(each, Prior)}
    medians = {field: _quantiles(prior)[0] for field, prior in priors.items()}
    fitted = {field: prior.name for field, prior in priors.items()}
    target = Target.from_dict(fields | medians | {"fitted": fitted})
    for field, prior in priors.items():
        try:
            replace(target, **{field: _quantiles(prior)[1]})
        except ValueError as error:
            raise ValueError(f'the prior "{prior.name}" is too wide: {error}') from None
    return target


@lru_cache(maxsize=512)
def _quantiles(prior: Prior) -> list[Any]:
    """Its median, and a high value."""
    return prior.quantile([0.5, 0.99]).tolist()
