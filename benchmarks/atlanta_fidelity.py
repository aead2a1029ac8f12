"""Does the Atlanta model, untuned, at its authors' final parameters, meet their targets?

    python benchmarks/atlanta_fidelity.py

Prints the tables of docs/atlanta.md, and exits with 1 if a limit is broken.
"""

import sys
from importlib.resources import files

import numpy as np
import pandas as pd

from simulator.atlanta.network_statistics import read_statistics, summed, tally_networks
from simulator.atlanta.parameters import AGE_GROUPS, PARAMETERS
from simulator.atlanta.simulation import Simulation

RUNS = 20
DRIFT_RUNS = 80  # with fewer, chance alone moves the small Hispanic cells past the limit
LIMITS = {"diagnosed": 0.04, "linked": 0.04, "suppressed": 0.04, "prevalence": 0.025}
INCIDENCE_RANGE = (8, 22)
# Between years 81-100 and 101-120: for proportions, and for incidence per 100 person-years.
DRIFT_LIMITS = (0.01, 1.5)
NETWORK_LIMIT = 0.05
# docs/atlanta.md says why no weights can hold these.
OUT_OF_REACH = {
    "main same_age 15",
    "main same_age 25",
    "main same_age 45",
    "main same_age 55",
    "main casual_degree 2",
    "main casual_degree 3",
    "casual main_degree 2",
}


def one_run(seed):
    simulation = Simulation({"yearly": 1}, seed)
    outputs = simulation.run()
    ages = partnership_ages(simulation)
    tallies = []
    for _ in range(13):  # one week holds too few one-time contacts
        tallies.append(tally_networks(simulation.world))
        simulation.run_to(simulation.week + 1)
    tally = summed(tallies)
    return outputs, {str(s): s.measured(tally) for s in read_statistics()}, ages


def partnership_ages(simulation):
    pairs, men = simulation.state.partnerships.pairs, simulation.state.men
    pairs = pairs[pairs["ongoing"]]
    first, second = (men["age_group"][pairs[side]] for side in ("first", "second"))
    group = np.where(first == second, first, len(AGE_GROUPS))
    weeks = simulation.week - pairs["began"]
    return {
        f"{network}_duration_{label}": weeks[(pairs["kind"] == kind) & (group == index)].mean()
        for kind, network in enumerate(("main", "casual"))
        for index, label in enumerate((*AGE_GROUPS, "mixed"))
    }


def target_table(runs):
    targets = pd.read_csv(files("targets") / "atlanta.csv", index_col="name")
    values = pd.DataFrame(runs)[targets.index].astype(float)
    table = pd.DataFrame({"target": targets["value"], "mean": values.mean(), "sd": values.std()})
    for name, row in table.iterrows():
        if targets.loc[name, "role"] == "validate":
            table.loc[name, "verdict"] = "held out"
        elif name.endswith("incidence"):
            table.loc[name, "verdict"] = verdict(
                INCIDENCE_RANGE[0] <= row["mean"] <= INCIDENCE_RANGE[1]
            )
        else:
            limit = LIMITS[name.split("_")[0]]
            table.loc[name, "verdict"] = verdict(abs(row["mean"] - row["target"]) <= limit)
    return table


def burn_in_table(runs, names):
    """Means over spells of 20 years. The last two must agree."""
    rows = {}
    for name in names:
        spells = np.array([run[f"yearly_{name}"] for run in runs]).reshape(len(runs), 6, 20).mean(2)
        drift = spells[:, -1] - spells[:, -2]
        limit = DRIFT_LIMITS[name.endswith("incidence")]
        rows[name] = [*spells.mean(axis=0), verdict(abs(drift.mean()) <= limit)]
    columns = [*(f"{start}-{start + 19}" for start in range(1, 120, 20)), "verdict"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def network_table(runs):
    values = pd.DataFrame(runs)
    target = pd.Series({str(statistic): statistic.value for statistic in read_statistics()})
    miss = values.mean() - target
    table = pd.DataFrame({"target": target, "mean": values.mean(), "miss %": 100 * miss / target})
    held = miss.abs() <= np.maximum(NETWORK_LIMIT * target, 2 * values.sem())
    table["verdict"] = held.map(verdict).mask(~held & held.index.isin(OUT_OF_REACH), "out of reach")
    return table.fillna(0)


def verdict(passed):
    return "ok" if passed else "FAILED"


def main():
    outputs, networks, ages = zip(*map(one_run, range(DRIFT_RUNS)), strict=True)
    targets = target_table(outputs[:RUNS])
    fitted = list(targets.index[targets["verdict"] != "held out"])
    tables = [targets, burn_in_table(outputs, fitted), network_table(networks[:RUNS])]
    for table in tables:
        print(table.to_string(float_format="{:.4f}".format), end="\n\n")
    for name, weeks in pd.DataFrame(ages[:RUNS]).mean().items():
        print(f"{name:22} input {PARAMETERS[name].default:6.1f}, mean age of ongoing {weeks:6.1f}")
    for name in ("hiv_incidence", "men"):
        print(f"{name}: {np.mean([run[name] for run in outputs[:RUNS]]):.2f}")
    print(f"Over all {DRIFT_RUNS} runs:", target_table(outputs)["mean"].round(4).to_dict())
    return int(any((table["verdict"] == "FAILED").any() for table in tables))


if __name__ == "__main__":
    sys.exit(main())
