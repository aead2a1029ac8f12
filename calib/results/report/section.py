"""One part of the report, as the page lays it out."""

from collections.abc import Sequence
from typing import NamedTuple

from calib.results.figures.panel import Panel
from calib.results.posterior.statements import Table


class Section(NamedTuple):
    anchor: str
    title: str
    paragraphs: Sequence[str]
    panels: Sequence[Panel] = ()
    tables: Sequence[tuple[str, Table]] = ()  # each with its title
