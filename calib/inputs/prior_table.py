"""From a table to priors."""

import math

from calib.errors import InputError, suggestion
from calib.inputs import prior_arguments
from calib.inputs.tables import columns, headings, limits
from calib.inputs.tables.cells import folded, keyword, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.hints import as_toml
from calib.inputs.tables.numbers import NumberReader, is_percent
from calib.inputs.tables.reader import checked_name
from calib.inputs.tables.table import Table
from priors import FAMILIES, Prior
from priors.families import Family

LAYOUT = columns.Layout(
    subject="priors",
    fields={
        "name": r"name|par|param|parameter|parametername|variable",
        "distribution": r"distribution|dist|distr|family|prior|priordistribution",
        "low": rf"{headings.LOW}|min|minimum|lower(bound|limit)",
        "high": rf"{headings.HIGH}|max|maximum|upper(bound|limit)",
        "mean": r"mean",
        "sd": headings.SD,
        "meanlog": r"meanlog|logmean",
        "sdlog": r"sdlog|logsd",
        "unit": headings.UNIT,
        "source": headings.SOURCE,
    }
    | dict.fromkeys(prior_arguments.HEADINGS, ""),
    example="name,distribution,low,high",
)

_NUMBERS = ("low", "high", "mean", "sd", "meanlog", "sdlog")
_OTHER_NAMES = {
    "unif": "uniform",
    "logunif": "loguniform",
    "norm": "normal",
    "gaussian": "normal",
    "lnorm": "lognormal",
    "lognorm": "lognormal",
    "triangle": "triangular",
    "triang": "triangular",
    "betapert": "pert",
    "int": "integer",
    "discreteuniform": "integer",
    "category": "categorical",
    "choice": "categorical",
}
_NO_CUT = {"low": ("-inf", "-infinity"), "high": ("inf", "+inf", "infinity")}


def read_priors(table: Table) -> tuple[Prior, ...]:
    for needed in ("name", "distribution"):
        if needed not in table.fields:
            raise InputError(
                f'{table.where}: there is no "{needed}" column. A table of priors starts with a '
                f"row such as {LAYOUT.example}."
            )
    if len(table.rows) > limits.PARAMETERS:
        raise InputError(f"{table.where}: more than the limit of {limits.PARAMETERS} parameters.")
    prior_arguments.claim_columns(table, [_taken(table, row) for row in table.rows])
    numeric = [table.fields[f] for f in (*_NUMBERS, *prior_arguments.NUMBERS) if f in table.fields]
    numbers = NumberReader(table, numeric)
    priors, first_rows = [], dict[str, int]()
    for row in table.rows:
        with table.blaming(row):
            prior = _prior(table, row, numbers)
            if (first := first_rows.setdefault(prior.name, row.number)) != row.number:
                raise ValueError(f"{quoted(prior.name)} already has a prior, in row {first}")
        priors.append(prior)
    table.notice_remarks([table.fields[f] for f in (*_NUMBERS[:4], "mode") if f in table.fields])
    _notice_settings(table)
    table.notice_unused_columns()
    return prior_arguments.with_group_totals(priors, table.places)


def _taken(table: Table, row: Line) -> tuple[str, ...]:
    """The further columns that a row's family takes. A mean and an sd outrank an interval."""
    with table.blaming(row):
        word = keyword(table.text(row, "distribution"))
        stated = {field for field in _NUMBERS if field in table.fields and table.text(row, field)}
    taken = FAMILIES.get(_OTHER_NAMES.get(word, word), Family).takes
    return () if "ci_low" in taken and ({"mean", "sd"} <= stated or "meanlog" in stated) else taken


def _prior(table: Table, row: Line, numbers: NumberReader) -> Prior:
    positions = {field: table.fields[field] for field in _NUMBERS if field in table.fields}
    cells = {
        field: row.cells[position]
        for field, position in positions.items()
        if folded(row.cells[position]) not in _NO_CUT.get(field, ())
    }
    name, unit = checked_name(table.text(row, "name")), table.text(row, "unit")
    taken = _taken(table, row)
    cells |= prior_arguments.in_parameters_unit(table, row, taken)
    values = numbers.in_one_unit(row, cells, in_percent(table, row))
    _refuse_constant(name, table.text(row, "distribution"), values)
    distribution = _distribution(table.text(row, "distribution"))
    arguments = {field: values.pop(field) for field in taken if field in values}
    point = values.pop("mean", None) if "ci_low" in arguments else None
    prior = Prior.from_dict(
        {
            "name": name,
            "distribution": distribution,
            "unit": "" if is_percent(unit) else unit,
            "source": table.text(row, "source"),
            "arguments": arguments | prior_arguments.others(table, row, taken, numbers),
        }
        | _on_own_scale(table, distribution, values)
    )
    if point is not None:
        median = float(prior.quantile(0.5))
        text = f"the mean {point:g} is not used. The interval alone gives the median {median:.4g}."
        table.notice(row, text, "point")
    return prior


def _refuse_constant(name: str, distribution: str, values: dict[str, float]) -> None:
    is_point = "low" in values and values["low"] == values.get("high")
    if is_point or keyword(distribution) in ("fixed", "constant", "const", "point"):
        line = f"\n\n[fixed]\n{as_toml({name: next(iter(values.values()))})[0]}\n" if values else ""
        raise ValueError(
            f"{quoted(name)} has just one value, so it needs no prior. Remove its row, and give "
            f"the value under [fixed] at the end of the campaign file{':' * bool(line)}{line}"
        )


def _on_own_scale(table: Table, distribution: str, values: dict[str, float]) -> dict[str, float]:
    names = {field: table.headings[table.fields[field]] for field in values}
    logs = {f: log for f, heading in names.items() if (log := headings.logarithm(heading))}
    doubtful = [f for f, log in logs.items() if not (f.endswith("log") and log in ("log", "ln"))]
    if doubtful and distribution.startswith("log"):
        advice = ""
        if (
            {"mean", "sd"} <= values.keys()
            and {*doubtful} <= {"mean", "sd"}
            and {*logs.values()} <= {"log", "ln"}
        ):
            advice = table.hints.advice(
                "If both are natural logs", columns={"meanlog": names["mean"], "sdlog": names["sd"]}
            )
        raise ValueError(
            f"{quoted(names[doubtful[0]])} is on a log scale, but low, high, mean and sd are on "
            f"the parameter's own, and only meanlog and sdlog are natural logs.{advice}"
        )
    if not values.keys() & {"meanlog", "sdlog"}:
        return values
    if distribution == "normal" and all("(" in names[field] for field in logs):
        table.remark("normal priors are read as they stand, as if the parameter were a logarithm.")
        return {field.removesuffix("log"): value for field, value in values.items()}
    if distribution != "lognormal" or values.keys() - {"low", "high"} != {"meanlog", "sdlog"}:
        raise ValueError("meanlog and sdlog go together, in place of a lognormal's mean and sd")
    meanlog, sdlog = values.pop("meanlog"), values.pop("sdlog")
    if not (0 < sdlog < 10 and abs(meanlog) < 100):
        raise ValueError("sdlog must lie between 0 and 10, and meanlog between -100 and 100")
    if folded(names["meanlog"]) != "meanlog":
        table.remark(f"{quoted(names['meanlog'])} is read as the mean on the natural log scale.")
    mean = math.exp(meanlog + sdlog**2 / 2)
    return values | {"mean": mean, "sd": mean * math.sqrt(math.expm1(sdlog**2))}


def _notice_settings(table: Table) -> None:
    """Where a setting that may have been meant for the targets bears on the priors."""
    if ignored := [h for h in table.hints.ignore_columns if columns.field_of(h, LAYOUT)]:
        table.remark(f"{columns.the_columns(ignored)} left out, by ignore_columns.")
    for ours, theirs in table.hints.columns.items():
        if columns.meant([theirs], table.hints.taken):
            table.remark(f"the column {quoted(theirs)} is the {ours} here too, by [columns].")


def in_percent(table: Table, row: Line) -> list[str]:
    """The fields that the row's unit, or their own heading, says are percentages."""
    whole_row = is_percent(table.text(row, "unit"))
    fields = [
        field
        for field, position in table.fields.items()
        if whole_row or headings.says_percent(table.headings[position])
    ]
    return fields + ["ci_low", "ci_high"] * ("ci" in fields)


def _distribution(text: str) -> str:
    word = _OTHER_NAMES.get(keyword(text), keyword(text))
    if word not in FAMILIES:
        raise ValueError(
            f"the distribution {quoted(text)} is not known.{suggestion(word, FAMILIES)} "
            f"Use one of {', '.join(FAMILIES)}"
        )
    return word
