"""Time the MAC model at the sizes of the paper's table 2, and see what its time grows with.

    python benchmarks/mac_speed.py

Times are CPU seconds for a whole run, dry runs included and compiling left out. It fails if 3.07
million people take over ten seconds, or time grows faster than the 1.25th power of the cases.
"""

import sys
import time

import numpy as np
import pandas as pd

from simulator.mac import model
from simulator.mac.simulation import Simulation

PAPER_MINUTES = {1_047_097: 12, 2_097_856: 31, 3_067_632: 56}
PUBLISHED_SIZE = max(PAPER_MINUTES)
LARGER = (2 * PUBLISHED_SIZE, 4 * PUBLISHED_SIZE, 8 * PUBLISHED_SIZE)
REPEATS = 3


def measure(params: dict[str, float]) -> dict[str, float]:
    runs = []
    for seed in range(REPEATS):
        began = time.process_time()
        simulation = Simulation(params, seed)
        simulation.run()
        seconds = time.process_time() - began
        sizes, tally = simulation.world.sizes, simulation.world.tally
        runs.append(
            {
                "cases": sizes["cases"],
                "other nodes a case": sizes["nodes"] / sizes["cases"] - 1,
                "% infeasible": 100 * tally["infeasible"] / tally["planned"],
                "% unfilled": 100 * tally["unfilled"] / tally["planned"],
                "seconds": seconds,
            }
        )
    return {"people": params["population"], **pd.DataFrame(runs).median()}


def main() -> int:
    model({"population": 10_000}, 0)
    table = pd.DataFrame([measure({"population": size}) for size in (*PAPER_MINUTES, *LARGER)])
    table["paper's minutes"] = table["people"].map(PAPER_MINUTES)
    print(table.round(2).to_string(index=False))
    power = np.polyfit(np.log(table["cases"]), np.log(table["seconds"]), 1)[0]
    print(f"\nTime grows as the number of cases to the power {power:.2f}.")

    rarer = {
        name: parameter.default / 100
        for name, parameter in model.parameters.items()
        if name.startswith("initial_prevalence")
    }
    nation = measure(rarer | {"population": 100 * PUBLISHED_SIZE})
    print(
        f"With 100 times the people and a hundredth of the prevalence: {nation['cases']:,.0f} "
        f"cases in {nation['seconds']:.2f} s."
    )
    return int(table.set_index("people")["seconds"][PUBLISHED_SIZE] > 10 or power > 1.25)


if __name__ == "__main__":
    sys.exit(main())
