"""The statistics that the three networks are to hold: reading them, and measuring them in a run."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simulator.atlanta.parameters import AGE_GROUPS, PARAMETERS, RACES
from simulator.atlanta.world import MOST_CASUAL, MOST_MAIN, QUINTILES, World
from simulator.network.partnerships import CASUAL, MAIN

ATLANTA_STATISTICS = Path(__file__).with_name("network_statistics.csv")
NETWORKS = ("main", "casual", "one_time")

# The terms that are a mean degree (for one-time contacts, a weekly rate) by level.
DEGREE_TERMS = {
    "race": RACES,
    "age": AGE_GROUPS,
    "risk": range(1, QUINTILES + 1),
    "main_degree": range(MOST_MAIN + 1),
    "casual_degree": range(MOST_CASUAL + 1),
    "total_degree": range(4),
}

Tally = dict[str, np.ndarray]  # by the name of a formation weight: a numerator and a denominator


class Statistic(NamedTuple):
    network: str
    term: str
    level: str  # "" if the term has none; levels joined by "+" are pooled
    value: float

    def __str__(self) -> str:
        return f"{self.network} {self.term} {self.level}".strip()

    @property
    def weights(self) -> list[str]:
        """The parameters that control it."""
        return [_weight(self.network, self.term, level) for level in self.level.split("+")]

    def measured(self, tally: Tally) -> float:
        count, out_of = sum((tally[name] for name in self.weights), np.zeros(2))
        return count / max(out_of, 1)


def read_statistics(path: Path = ATLANTA_STATISTICS) -> list[Statistic]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file, restval="")
        if missing := set(Statistic._fields) - set(rows.fieldnames or ()):
            raise ValueError(f"{path.name} has no column {', '.join(sorted(missing))}")
        return [_parse(row, f"{path.name}, row {rows.line_num}") for row in rows]


def tally_networks(world: World) -> Tally:
    """Count this week's partnerships and contacts. Tallies of several weeks can be added."""
    men, pairs = world.men, world.partnerships.pairs
    alive = men["alive"]
    levels = {
        "race": men["race"].copy(),
        "age": men["age_group"].copy(),
        "risk": men["quintile"].copy(),
        "main_degree": men["degree"][:, MAIN].copy(),
        "casual_degree": men["degree"][:, CASUAL].copy(),
        "total_degree": np.minimum(men["partners"], 3),
    }
    men_at = {term: _count(term, levels[term][alive]) for term in DEGREE_TERMS}
    contacts = world.scratch.pairs[: world.counts["contacts"]]
    ongoing = pairs[pairs["ongoing"]]
    couples = np.column_stack([ongoing["first"], ongoing["second"]])
    edges = (
        couples[ongoing["kind"] == MAIN],
        couples[ongoing["kind"] == CASUAL],
        np.column_stack([contacts["first"], contacts["second"]]),
    )
    tally: Tally = {}
    for network, ends in zip(NETWORKS, edges, strict=True):
        race, age = levels["race"][ends], levels["age"][ends]
        same_age = _count("age", age[age[:, 0] == age[:, 1]])
        counts = {
            ("mean", ""): (ends.size, alive.sum()),
            ("concurrency", ""): ((np.bincount(ends.ravel()) > 1).sum(), alive.sum()),
            ("same_race", ""): ((race[:, 0] == race[:, 1]).sum(), len(ends)),
        } | _by_level("same_age", AGE_GROUPS, same_age, men_at["age"])
        for term, labels in DEGREE_TERMS.items():
            counts |= _by_level(term, labels, _count(term, levels[term][ends]), men_at[term])
        tally |= {_weight(network, *key): np.array(pair) for key, pair in counts.items()}
    return tally


def summed(tallies: Iterable[Tally]) -> Tally:
    listed = list(tallies)
    return {name: np.sum([tally[name] for tally in listed], axis=0) for name in listed[0]}


def _weight(network: str, term: str, level: object) -> str:
    return f"{network}_weight_{term}_{level}".removesuffix("_")


def _count(term: str, levels: np.ndarray) -> np.ndarray:
    return np.bincount(levels.ravel(), minlength=len(DEGREE_TERMS[term]))


def _by_level(term: str, labels: Iterable[object], ends: np.ndarray, men: np.ndarray) -> dict:
    return {(term, label): (n, m) for label, n, m in zip(labels, ends, men, strict=True)}


def _parse(row: dict[str, str], where: str) -> Statistic:
    try:
        value = float(row["value"])
    except ValueError:
        value = math.nan
    statistic = Statistic(row["network"].strip(), row["term"].strip(), row["level"].strip(), value)
    if not all(name in PARAMETERS for name in statistic.weights):
        raise ValueError(f'{where}: the model has no network statistic "{statistic}"')
    is_share = statistic.term in ("same_race", "concurrency")
    if not 0 <= value < (1 if is_share else math.inf):
        wanted = "a share from 0 to under 1" if is_share else "a number, 0 or more"
        raise ValueError(f'{where}: the value "{row["value"]}" must be {wanted}')
    return statistic
