"""One self-contained HTML page: no script, and nothing fetched."""

import os
from pathlib import Path

import jinja2

from calib.results import files
from calib.results.figures import panel
from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis
from calib.results.report import sections


def write_report(analysis: Analysis, path: str | os.PathLike[str]) -> Path:
    file = files.destination(path, analysis.stored)
    files.write_whole(file, page(analysis).encode())
    return file


def page(analysis: Analysis) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image"] = lambda plot: panel.for_page(lambda: panel.alone(plot))
    return environment.get_template("page.html").render(
        stored=analysis.stored,
        effort=statements.effort(analysis),
        verdict=statements.verdict(analysis),
        level=analysis.warnings[0].level if analysis.warnings else "trusted",
        warnings=analysis.warnings,
        notes=analysis.notes,
        basis=sections.basis(analysis),
        sections=sections.for_campaign(analysis),
    )
