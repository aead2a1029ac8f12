"""All the parameters' priors together."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priors.distribution import Distribution, Sampled, score_between
from priors.expressions import Expression
from priors.families import FAMILIES
from priors.families.dirichlet import ROUNDING, Shares
from priors.families.family import Floats
from priors.prior import Prior
from priors.relations import Formulas, Relations
from priors.sifting import Kept, sifted

LEAST_KEPT = 1e-4  # of the priors, by the constraints: all that breaks them is drawn in vain
_DRAWS_OF_PRIOR, _DRAWS_OF_PROPOSAL = 20_000, 2500  # kept ones, which give that share to 1% or 2%
_SEED = 20_517  # any that nothing else uses


class JointPrior(tuple[Prior, ...]):
    """The priors in order, independent but for their groups and constraints.

    Parameters are (sets, priors). Inference works on normal scores, one for each prior, and meets
    the parameters only through the maps here. Whatever the priors are, the scores are standard
    normal, less those that break a constraint.
    """

    relations: Relations
    formulas: Formulas

    def __new__(cls, priors: Iterable[Prior], relations: Relations | None = None) -> "JointPrior":
        """Given a joint prior, it keeps that one's relations, so that no caller can lose them."""
        if isinstance(priors, JointPrior) and relations is None:
            return priors
        self = super().__new__(cls, priors)
        self.relations = relations or Relations()
        self.formulas = Formulas(self, self.relations)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return JointPrior, (tuple(self), self.relations)

    @cached_property
    def names(self) -> list[str]:
        return [prior.name for prior in self]

    @cached_property
    def is_flat(self) -> NDArray[np.bool_]:
        return np.array([prior.family.is_flat for prior in self])

    @cached_property
    def groups(self) -> list[list[int]]:
        """The columns of each Dirichlet."""
        found = defaultdict(list)
        for column, prior in enumerate(self):
            found[prior.family.group].append(column)
        return [columns for group, columns in found.items() if group]

    @cached_property
    def determines_scores(self) -> bool:
        """Whether each parameter set has only one set of scores."""
        return not (self.groups or any(prior.family.is_discrete for prior in self))

    def from_scores(self, scores: Floats, columns: Sequence[int] | None = None) -> Floats:
        """If only some `columns` are needed, the others may be left as NaN."""
        wanted = set(range(len(self)) if columns is None else columns)
        parameters = np.full(scores.shape, np.nan)
        for group, shares in self._shares:
            if wanted.intersection(group):
                parameters[:, group] = shares.from_scores(scores[:, group])
        for column in wanted.difference(*self.groups):
            parameters[:, column] = self[column].from_score(scores[:, column])
        return parameters

    def to_scores(self, parameters: Floats) -> Floats:
        """What parameters leave open is drawn as the prior would have it, alike in every call."""
        places = self._places(len(parameters), len(self))
        columns = zip(self, parameters.T, places.T, strict=True)
        scores = np.column_stack([prior.to_score(x, place) for prior, x, place in columns])
        for group, shares in self._shares:
            tails = shares.tails(parameters[:, group], places[:, group[-1]])
            scores[:, group] = score_between(*tails)
        return scores

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        kept = self.kept(lambda size: rng.standard_normal((len(self), size)).T, count)
        return self.from_scores(kept.scores)

    def log_density(self, parameters: Floats) -> Floats:
        """Normalised, with the constraints too."""
        alone = [i for i, prior in enumerate(self) if not prior.family.group]
        terms = [self[column].log_density(parameters[:, column]) for column in alone]
        terms += [shares.log_density(parameters[:, group]) for group, shares in self._shares]
        return np.where(self.allows(parameters), np.sum(terms, axis=0) - self.log_kept, -np.inf)

    def log_truncation(self, scores: Floats) -> Floats:
        """What the constraints add to the standard normal log density of scores."""
        return np.where(self.allows_scores(scores), -self.log_kept, -np.inf)

    def allows(self, parameters: Floats) -> NDArray[np.bool_]:
        """Whether each set meets every constraint."""
        if not self.formulas.constraints:
            return np.ones(len(parameters), bool)
        return np.logical_and.reduce(self._met(parameters))

    def allows_scores(self, scores: Floats) -> NDArray[np.bool_]:
        if not self._constrained:
            return np.ones(len(scores), bool)
        return self.allows(self.from_scores(scores, self._constrained))

    @property
    def log_kept(self) -> float:
        """The log of the priors' mass that the constraints keep, from draws."""
        return self._reference.log_share if self._constrained else 0.0

    def kept(self, draw: Callable[[int], Floats], count: int) -> Kept:
        """The first `count` that meet the constraints, of the scores that `draw` gives."""
        if not self._constrained:
            return Kept(draw(count), 0.0)
        _ = self._reference  # which raises if nothing can meet them
        found = sifted(draw, self.allows_scores, wanted=_DRAWS_OF_PROPOSAL, needed=count)
        return found._replace(scores=found.scores[:count])

    def check(self) -> None:
        """Raise ValueError for constraints that too little meets, or a value that is undefined."""
        if self.formulas.constraints or self.formulas.derived:
            _ = self.marginals

    @cached_property
    def marginals(self) -> list[Distribution]:
        """The prior of each parameter on its own, under the constraints, then of derived values."""
        found: list[Distribution] = list(self)
        if not (self._constrained or self.formulas.derived):
            return found
        draws = self.with_derived(self.from_scores(self._reference.scores, self._related))
        for column in self._constrained:
            prior = self[column]
            found[column] = Sampled(prior.name, prior.unit, prior.family, draws[:, column])
        plain = FAMILIES["normal"]("derived", None, None, None, None, {})
        for name, values in zip(self.formulas.derived, draws.T[len(self) :], strict=True):
            if undefined := (~np.isfinite(values)).sum():
                raise ValueError(
                    f"[derived] {name}, {self.relations.derived[name][:80]!r}: it is infinite or "
                    f"undefined in {undefined:,} of {len(values):,} draws from the priors. Narrow "
                    "them, or add a constraint"
                )
            found.append(Sampled(name, "", plain, values))
        return found

    def marginal_scores(self, scores: Floats) -> Floats:
        """Scores in each parameter's own marginal prior, which is what its reader is shown."""
        columns = sorted(set(self._constrained).union(*self.groups))
        own, parameters = scores.copy(), self.from_scores(scores, columns)
        for column, places in zip(columns, self._places(len(scores), len(columns)).T, strict=True):
            own[:, column] = self.marginals[column].to_score(parameters[:, column], places)
        return own

    def with_derived(self, parameters: Floats) -> Floats:
        """A column for each of `marginals`."""
        found = self.formulas.with_derived(dict(zip(self.names, parameters.T, strict=True)))
        return np.column_stack([parameters, *(found[name] for name in self.formulas.derived)])

    def as_given(self, values: Sequence[float], without: Container[str] = ()) -> dict[str, Any]:
        """One set as a model is given it: with an int for an integer, and a category itself."""
        pairs = zip(self, values, strict=True)
        return {p.name: p.family.typed(value) for p, value in pairs if p.name not in without}

    def central(self) -> dict[str, Any]:
        """As given: each at its median, or as near to that as groups and constraints allow."""
        scores = np.zeros((1, len(self)))
        if not self.allows_scores(scores).all():
            kept = self._reference.scores[:, self._constrained]
            scores[:, self._constrained] = kept[(kept**2).sum(axis=1).argmin()]
        return self.as_given(self.from_scores(scores)[0].tolist())

    def derived_at(self, given: Mapping[str, Any]) -> dict[str, float]:
        """At one set, as a model is given it. Any that needs a value it lacks is left out."""
        found = self.formulas.with_derived(self._as_numbers(given))
        derived = self.formulas.derived.items()
        return {name: float(found[name]) for name, each in derived if self._has_all(given, each)}

    def broken_by(self, given: Mapping[str, Any]) -> list[str]:
        """The constraints, and the sums of shares, that one set is known not to meet."""
        if not (self.formulas.constraints or self.groups):
            return []
        numbers = self._as_numbers(given)
        pairs = zip(self.formulas.constraints, self.formulas.met(numbers), strict=True)
        broken = [each.text for each, is_met in pairs if not is_met and self._has_all(given, each)]
        for group in self.groups:
            names = [self.names[column] for column in group]
            if abs(sum(numbers[name] for name in names) - 1) > ROUNDING:
                broken.append(f"{' + '.join(names)} == 1")
        return broken

    def _has_all(self, given: Mapping[str, Any], expression: Expression) -> bool:
        return self.formulas.named_in([expression]).intersection(self.names) <= given.keys()

    def _as_numbers(self, given: Mapping[str, Any]) -> dict[str, float]:
        numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
        return numbers | {prior.name: prior.family.number(given.get(prior.name)) for prior in self}

    def _met(self, parameters: Floats) -> NDArray[np.bool_]:
        return self.formulas.met(dict(zip(self.names, parameters.T, strict=True)))

    @staticmethod
    def _places(*shape: int) -> Floats:
        return np.random.default_rng(_SEED).random(shape)

    @cached_property
    def _shares(self) -> list[tuple[list[int], Shares]]:
        return [(group, Shares([self[column].family for column in group])) for group in self.groups]

    @cached_property
    def _constrained(self) -> list[int]:
        return self._columns(self.formulas.named_in(self.formulas.constraints))

    @cached_property
    def _related(self) -> list[int]:
        formulas = self.formulas
        return self._columns(formulas.named_in([*formulas.constraints, *formulas.derived.values()]))

    def _columns(self, names: set[str]) -> list[int]:
        """Of these, and of all that share a group with one of them."""
        named = {column for column, name in enumerate(self.names) if name in names}
        return sorted(named.union(*(group for group in self.groups if named.intersection(group))))

    @cached_property
    def _reference(self) -> Kept:
        """Draws from the prior, in the columns that relations name."""
        rng = np.random.default_rng([_SEED, 1])

        def draw(size: int) -> Floats:
            scores = np.zeros((size, len(self)))
            scores[:, self._related] = rng.standard_normal((size, len(self._related)))
            return scores

        found = sifted(draw, self.allows_scores, wanted=_DRAWS_OF_PRIOR, needed=0)
        if found.log_share < math.log(LEAST_KEPT):
            met = self._met(self.from_scores(draw(_DRAWS_OF_PRIOR), self._constrained))
            raise ValueError(_why_so_few(self.relations.constraints, met.mean(axis=1)))
        return found


def _why_so_few(constraints: Sequence[str], shares: Floats) -> str:
    worst = int(shares.argmin())
    place, them = f"constraint {worst + 1}, {constraints[worst][:80]!r}", "it"
    if len(constraints) > 1 and shares[worst] > LEAST_KEPT:
        place, them = "constraints", "them all at once"
    return (
        f"{place}: nothing, or under 1 in {1 / LEAST_KEPT:,.0f} draws from the priors, meets "
        f"{them}. Check the signs and units, or narrow the priors"
    )
