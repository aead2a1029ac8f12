"""Results as data frames. Users' names are kept; a column of ours gives way by gaining a `_`."""

import warnings

import pandas as pd

from calib.results.posterior import columns
from calib.results.posterior.analysis import Analysis
from calib.wording import unused_name


def parameters(analysis: Analysis) -> pd.DataFrame:
    # The name is both index and column, so that `.loc["beta"]` and `["name"]` each work.
    return pd.DataFrame(analysis.marginals, index=[row.name for row in analysis.marginals])


def targets(analysis: Analysis) -> pd.DataFrame:
    rows = [row.to_dict() for row in analysis.agreements]
    strata = pd.DataFrame([row.pop("strata") for row in rows])
    frame = pd.DataFrame(rows)
    taken = set(frame.columns)
    for position, column in enumerate(strata.columns, start=2):
        frame.insert(position, unused_name(column, taken), strata[column])
    return frame


def simulations(analysis: Analysis) -> pd.DataFrame:
    stored, runs = analysis.stored, analysis.stored.runs
    given = columns.typed(stored.priors, runs.parameters)
    taken = set(given)
    table = runs.outputs()
    if table.left_out:
        warnings.warn(
            f"{table.left_out:,} labels that few runs gave are left out. They are in the "
            "database's view run_outputs.",
            stacklevel=3,
        )
    outputs = [unused_name(str(label), taken) for label in table.labels]
    seeds = [runs.seed(row) for row in range(len(runs.numbers))]
    ours = {
        "run": runs.numbers,
        "generation": runs.batches,
        "purpose": [stored.batches[g].purpose if g >= 0 else "reused" for g in runs.batches],
        "seed": pd.array(seeds, "Int64") if None in seeds else runs.seeds,
        "seconds": runs.seconds,
        "squared_error": analysis.squared_errors(runs.target_outputs),
        "failure": [runs.failures.get(number) for number in runs.numbers.tolist()],
    }
    if stored.reuse.runs("evidence"):
        found = [runs.provenance.get(number) for number in runs.numbers.tolist()]
        ours["reused_from"] = [each and each.maker.name for each in found]
        ours["reused_run"] = pd.array([each and each.run for each in found], "Int64")
    parts = [
        pd.DataFrame({unused_name(name, taken): column for name, column in ours.items()}),
        pd.DataFrame(given),
        pd.DataFrame(table.values, columns=outputs, copy=False),
    ]
    return pd.concat(parts, axis=1)
