"""A result as a page for the terminal."""

import textwrap
from collections.abc import Sequence

from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.statements import Table
from calib.wording import printable

_WIDTH = 100


def summary_text(analysis: Analysis) -> str:
    stored, verdict = analysis.stored, statements.verdict(analysis)
    title = f"{stored.name}: {stored.description}" if stored.description else stored.name
    blocks = [paragraphs(title, statements.effort(analysis)), paragraphs(verdict)]
    if len(analysis.posterior.draws):
        heading = "Provisional parameters" if analysis.provisional else "Posterior"
        blocks += [
            paragraphs(
                heading,
                statements.estimator(analysis),
                statements.population(analysis),
                statements.tolerance(analysis),
            ),
            table_text(statements.parameter_table(analysis)),
            "Provisional fit" if analysis.provisional else "Fit",
            table_text(statements.fit_table(analysis)),
        ]
    blocks.append(
        bullets("Projections, in calib report", [p.plan.name for p in stored.projections])
    )
    # Last, because the end of a long page is what stays on the screen.
    blocks.append(bullets("Notes", [finding.text for finding in analysis.notes]))
    heading = "Warnings" if analysis.posterior.trusted else f"Warnings. {verdict}"
    blocks.append(bullets(heading, [finding.text for finding in analysis.warnings]))
    return "\n\n".join(filter(None, blocks))


def paragraphs(*texts: str) -> str:
    return "\n".join(_wrapped(text) for text in texts if text)


def bullets(heading: str, texts: Sequence[str]) -> str:
    """Empty if there is nothing to list."""
    items = [_wrapped(text, "  - ", "    ") for text in texts]
    return "\n".join([paragraphs(heading), *items]) if items else ""


def table_text(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]
    return "\n".join([*lines, _wrapped(table.key, "  ", "  ")]).rstrip()


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    """A closing line for [errors] stands alone, since TOML would not take it broken."""
    text, lead, setting = printable(" ".join(text.split())).partition("under [errors]: ")
    wrapped = textwrap.fill(
        text + lead,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return wrapped + f"\n{later}  {setting}" * bool(setting)
