"""The partner therapy model at its authors' parameters, with nothing fitted.

    python benchmarks/ept_fidelity.py

It prints the networks' statistics, and then the targets, also under changes that might explain why
they are missed.
"""

import numpy as np
import pandas as pd

from calib.inputs.reading import read_campaign
from simulator.ept import model
from simulator.ept.network_statistics import measure_networks
from simulator.ept.parameters import KINDS
from simulator.ept.simulation import Simulation
from simulator.network.run import YEAR

RUNS = 8
OUTPUTS = ["ng_incidence", "ct_incidence", "hiv_prevalence"]
NO_STIS = {"initial_ng": 0, "initial_ct": 0}
CHANGES = {
    "none": {},
    "no STIs": NO_STIS,
    # Appendix 3.3 says that condoms are used in about half of all acts.
    "condoms in half of acts, or more": {f"condom_{kind}": 0 for kind in KINDS},
    "condoms in all acts": {f"condom_{kind}": 50 for kind in KINDS},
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
    runs = [model(params, seed) for seed in range(RUNS)]
    return {name: np.mean([run[name] for run in runs]) for name in OUTPUTS}


def main():
    print(networks().round(4).to_string(), end="\n\n")
    rows = {"target": {target.name: target.centre for target in read_campaign("ept").targets}}
    rows |= {change: mean_outputs(params) for change, params in CHANGES.items()}
    print(pd.DataFrame(rows).T[OUTPUTS].round(3).to_string())


if __name__ == "__main__":
    main()
