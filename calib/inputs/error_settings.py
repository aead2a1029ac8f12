"""The [errors] setting, checked: for each output, the error of rows that state none."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from calib.errors import InputError, suggestion
from calib.inputs.campaign import TargetRow
from calib.inputs.observations import kinds
from calib.inputs.tables.cells import quoted
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.labels import plain_name
from calib.wording import count, listing
from priors import Prior
from targets import KINDS, Target
from targets.target import FITTABLE, POOLS

EVERY_OUTPUT = "*"
NO_ERROR = "No error is stated for"
OF_A_KIND = ("sd", "n", "dispersion", "df")

_KEYS = ("kind", *OF_A_KIND, "discrepancy", "correlation", "pool")
_MOST_LINES = 20
_MAY_BE_RELATIVE = ("sd", "discrepancy")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%?)", re.I)


class Share(NamedTuple):
    """Of the observed value."""

    fraction: float


Rule = dict[str, Any]  # a kind and a pool as text, and each number as a float, Share or Prior


class ErrorSettings:
    def __init__(self, given: Mapping[str, Any], priors: Sequence[Prior], where: str) -> None:
        self.priors = {prior.name: prior for prior in priors}
        self._where = f"{where}, [errors]"
        self._rules = {}
        for name, rule in given.items():
            try:
                self._rules[name] = self._checked(rule)
            except ValueError as error:
                stop = "" if str(error).endswith(("?", ".")) else "."
                raise InputError(f"{self._where} {quoted(name)}: {error}{stop}") from None
        self._names = {plain_name(name): name for name in self._rules}

    def own(self, output: str) -> Rule:
        return self._rules.get(self._key(output), {})

    def common(self) -> Rule:
        return self._rules.get(EVERY_OUTPUT, {})

    def refuse_unused(self, targets: Sequence[Target]) -> None:
        names = list(dict.fromkeys(target.name for target in targets))
        met = {EVERY_OUTPUT, *map(self._key, names)}
        fitted = {prior for target in targets for _, prior in target.fitted}
        for name, rule in self._rules.items():
            if name not in met:
                raise InputError(
                    f"{self._where}: no target observes an output {quoted(name)}."
                    f"{suggestion(name, names)} The targets are of {listing(names, 20)}."
                )
            for key, number in rule.items():
                if isinstance(number, Prior) and number.name not in fitted:
                    raise InputError(
                        f"{self._where} {quoted(name)}: no target takes its {key} from the prior "
                        f"{quoted(number.name)}, as what a row states comes first. Remove it, or "
                        "to add to the rows' own errors, give it as a discrepancy."
                    )

    def _key(self, output: str) -> str:
        """Exact spelling wins, since a model may well have both S and s."""
        return output if output in self._rules else self._names.get(plain_name(output), output)

    def _checked(self, given: object) -> Rule:
        if not isinstance(given, Mapping) or not given:
            raise ValueError(
                f'this is {repr(given)[:80]}, but must be a table such as {{ sd = "10%" }}. '
                "In TOML all that follows [errors] belongs to it, so other settings go above"
            )
        rule: Rule = {}
        for key, value in given.items():
            if key not in _KEYS:
                dotted = " A name with a dot needs quotation marks." * isinstance(value, Mapping)
                raise ValueError(
                    f"there is no setting {quoted(key)}.{suggestion(str(key).lower(), _KEYS)}"
                    f"{dotted} The settings are {', '.join(_KEYS)}"
                )
            if key == "kind":
                rule[key] = kinds.kind_named(str(value) or "none")
            elif key == "pool":
                if value not in POOLS:
                    raise ValueError(f'pool is {quoted(str(value))}, but must be "mean" or "sum"')
                rule[key] = value
            else:
                rule[key] = self._number(key, value)
        _refuse_mixture(rule)
        return rule

    def _number(self, key: str, value: object) -> float | Share | Prior:
        if isinstance(value, str) and value in self.priors and key in FITTABLE:
            return fitting(key, self.priors[value])
        written = _NUMBER.fullmatch(value.strip()) if isinstance(value, str) else None
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        is_share = bool(written and written[2])
        if not (is_number or written) or (is_share and key not in _MAY_BE_RELATIVE):
            raise ValueError(no_number(key, str(value), self.priors, key in _MAY_BE_RELATIVE))
        number = float(written[1] if written else str(value))
        least_is_zero = key in ("discrepancy", "correlation")
        limit = 1 if key == "correlation" else math.inf
        if not (0 < number < limit or (number == 0 and least_is_zero)):
            raise ValueError(f"{key} is {value}, but must be {_range_of(key)}")
        return Share(number / 100) if is_share else number


def lacking_errors(
    observations: Sequence[tuple[Target, TargetRow]], given: Mapping[str, Any] | None
) -> list[str]:
    """A notice of the fitted targets that have no error, with the lines that give them one."""
    fitted = [(target, row) for target, row in observations if target.role == "fit"]
    if not (lacking := [target for target, row in fitted if row.lacks_error]):
        return []
    names, nonzero = dict.fromkeys(t.name for t in lacking), {t.name for t in lacking if t.value}
    rules: dict[str, Rule] = {name: {"sd": "10%" if name in nonzero else 1} for name in names}
    if len(rules) > _MOST_LINES:
        rules = {EVERY_OUTPUT: {"sd": "10%"}} | {n: rules[n] for n in names if n not in nonzero}
    before = dict(given or {})
    for name, rule in rules.items():
        key = next((key for key in before if plain_name(key) == plain_name(name)), name)
        before[key] = {**before.get(key, {}), **rule}
    place = "in place of the campaign's [errors]" if given else "at the end of the campaign file"
    return [
        f"{NO_ERROR} {len(lacking):,} of {count(len(fitted), 'fitted target')} ({listing(names)}). "
        "They are fitted as exact, which makes the posterior too narrow if they are estimates. "
        '(If they are exact, set kind = "exact".) To give them errors, put this, with your own '
        f"figures, {place}:\n\n" + "\n".join(["[errors]", *as_toml(before)]) + "\n"
    ]


def fitting(field: str, prior: Prior) -> Prior:
    """The prior, if it gives only numbers that this part of an error can take."""
    if prior.family.is_text or prior.family.group:
        what = "a choice among names" if prior.family.is_text else "a share of a whole"
        raise ValueError(f"{field} cannot be the prior {quoted(prior.name)}, which is {what}")
    least, greatest = prior.support
    is_correlation = field == "correlation"
    has_weight_at_0 = least == 0 == prior.quantile(0.01) and not is_correlation
    if least < 0 or has_weight_at_0 or (is_correlation and greatest > 1):
        raise ValueError(
            f"{field} must be {_range_of(field)}, but the prior {quoted(prior.name)} runs from "
            f"{least:g} to {greatest:g}. Keep it inside with low and high"
        )
    return prior


def no_number(field: str, text: str, priors: Iterable[str], may_be_relative: bool = False) -> str:
    forms = ["a number", *['a share of the value such as "10%"'] * may_be_relative]
    if field not in FITTABLE:
        return f"{field} is {quoted(text)}, but must be a number"
    return (
        f"{field} is {quoted(text)}, but must be {', '.join(forms)} or the name of a prior."
        f"{suggestion(text, list(priors)) or f' The priors are {listing(priors, 10)}.'}"
    )


def _range_of(field: str) -> str:
    return {"correlation": "from 0 to under 1", "discrepancy": "0 or more"}.get(field, "above 0")


def _refuse_mixture(rule: Rule) -> None:
    stated = rule.keys() & OF_A_KIND
    if kind := rule.get("kind"):
        if unused := sorted(stated - kinds.needs(kind)):
            raise ValueError(f"the kind {kind} takes no {' or '.join(unused)}")
    elif not any(stated <= kinds.needs(each) for each in KINDS):
        raise ValueError(f"no kind of error has both {listing(sorted(stated))}. Keep one")
