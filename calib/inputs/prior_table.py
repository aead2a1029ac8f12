"""From a table to priors."""

from calib.errors import InputError, suggestion
from calib.inputs.tables import columns, limits
from calib.inputs.tables.cells import folded, keyword, quoted
from calib.inputs.tables.files import Line
from calib.inputs.tables.numbers import NumberReader, is_percent
from calib.inputs.tables.reader import Table, checked_name
from priors import FAMILIES, Prior

LAYOUT = columns.Layout(
    subject="priors",
    fields={
        "name": r"name|par|param|parameter|parametername|variable",
        "distribution": r"distribution|dist|distr|family|prior|priordistribution",
        "low": rf"{columns.LOW}|min|minimum|lower(bound|limit)",
        "high": rf"{columns.HIGH}|max|maximum|upper(bound|limit)",
        "mean": r"mean",
        "sd": columns.SD,
        "unit": columns.UNIT,
        "source": columns.SOURCE,
    },
    example="name,distribution,low,high",
)

_NUMBERS = ("low", "high", "mean", "sd")
_OTHER_NAMES = {
    "unif": "uniform",
    "logunif": "loguniform",
    "norm": "normal",
    "gaussian": "normal",
    "lnorm": "lognormal",
    "lognorm": "lognormal",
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
    numbers = NumberReader(table, (table.fields[f] for f in _NUMBERS if f in table.fields))
    priors, first_rows = [], dict[str, int]()
    for row in table.rows:
        with table.blaming(row):
            prior = _prior(table, row, numbers)
            if (first := first_rows.setdefault(prior.name, row.number)) != row.number:
                raise ValueError(f"{quoted(prior.name)} already has a prior, in row {first}")
        priors.append(prior)
    table.notice_unused_columns()
    return tuple(priors)


def _prior(table: Table, row: Line, numbers: NumberReader) -> Prior:
    positions = {field: table.fields[field] for field in _NUMBERS if field in table.fields}
    cells = {
        field: row.cells[position]
        for field, position in positions.items()
        if folded(row.cells[position]) not in _NO_CUT.get(field, ())
    }
    unit = table.text(row, "unit")
    return Prior.from_dict(
        {
            "name": checked_name(table.text(row, "name")),
            "distribution": _distribution(table.text(row, "distribution")),
            "unit": "" if is_percent(unit) else unit,
            "source": table.text(row, "source"),
        }
        | numbers.in_one_unit(row, cells, in_percent(table, row))
    )


def in_percent(table: Table, row: Line) -> list[str]:
    """The fields that the row's unit, or their own heading, says are percentages."""
    whole_row = is_percent(table.text(row, "unit"))
    return [
        field
        for field, position in table.fields.items()
        if whole_row or columns.says_percent(table.headings[position])
    ]


def _distribution(text: str) -> str:
    word = _OTHER_NAMES.get(keyword(text), keyword(text))
    if word not in FAMILIES:
        raise ValueError(
            f"the distribution {quoted(text)} is not known.{suggestion(word, FAMILIES)} "
            f"Use one of {', '.join(FAMILIES)}"
        )
    return word
