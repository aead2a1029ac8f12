"""The partner therapy model at its authors' parameters, with nothing fitted.

    python benchmarks/ept_fidelity.py

It prints the networks' statistics, and then the targets, with and without each of the mechanisms
that matter most.
"""

import pandas as pd

from calib.inputs.reading import read_campaign
from simulator.ept import model
from simulator.ept.network_statistics import measure_networks
from simulator.ept.simulation import Simulation
from simulator.network.run import YEAR

RUNS = 8
OUTPUTS = ["ng_incidence", "ct_incidence", "hiv_prevalence"]
NO_STIS = {"initial_ng": 0, "initial_ct": 0}
CHANGES = {
    "none": {},
    "nobody always uses condoms": {"always_condom_casual": 0, "always_condom_one_time": 0},
    "no misdirected transmission": {"misdirected_transmission": 0},
}


def networks():
    found = []
    for seed in range(RUNS):
        simulation = Simulation(NO_STIS, seed)
        simulation.run_to(40 * YEAR)
        found.append(measure_networks(simulation, looks=130))
    table = pd.DataFrame({"ours": pd.DataFrame(found).mean()})
    table["published"] = [simulation.values[name] for name in table.index]
    table["miss, %"] = 100 * (table["ours"] / table["published"] - 1)
    return table


def mean_outputs(params):
    runs = pd.DataFrame([model(params, seed) for seed in range(RUNS)])[OUTPUTS]
    return {name: f"{runs[name].mean():.3f} ± {runs[name].sem():.3f}" for name in OUTPUTS}


def main():
    print(networks().round(4).to_string(), end="\n\n")
    rows = {"target": {target.name: target.centre for target in read_campaign("ept").targets}}
    rows |= {change: mean_outputs(params) for change, params in CHANGES.items()}
    print(pd.DataFrame(rows).T[OUTPUTS].to_string())


if __name__ == "__main__":
    main()
