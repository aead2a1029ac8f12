"""What partner therapy averts, with and without the four rules that appear unintended.

    calib run ept && calib run ept-intended && python benchmarks/ept_policy.py [--draws N]

Each posterior draw has its own burn-in, so the figures hold the uncertainty in the parameters.
"""

import argparse

import calib

SCENARIOS = {f"coverage_{n}": {"ept_coverage": n / 100} for n in (20, 50, 100)}
SHOWN = (
    "measure == 'percent_averted' and output != 'hiv_infections'"
    " or measure == 'number_needed' and output == 'sti_infections'"
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["ept", "ept-intended"])
    parser.add_argument("--draws", type=int, default=256)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--db")
    args = parser.parse_args()
    for name in args.names:
        projection = calib.project(
            name, SCENARIOS, draws=args.draws, name="policy", workers=args.workers, db=args.db
        )
        rows = projection.summary().query(SHOWN)
        rows = rows[["scenario", "output", "measure", "estimate", "mc_error", "q25", "q75"]]
        print(name, rows.round(2).to_string(index=False), *projection.warnings, "", sep="\n")


if __name__ == "__main__":
    main()
