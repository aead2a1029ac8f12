"""One self-contained HTML page: no script, and nothing fetched."""

import base64
import io
import os
import warnings
from pathlib import Path

import jinja2
import matplotlib.style

from calib.results import files
from calib.results.figures import panel
from calib.results.posterior import statements
from calib.results.posterior.analysis import Analysis
from calib.results.report import sections

# Text stays text, so that the browser's own fonts draw any script; fixed ids make it repeatable.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "calib"}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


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
    environment.filters["image"] = _image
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


def _image(plot: panel.Panel) -> str:
    stream = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        panel.alone(plot).savefig(stream, format="svg", metadata=_NO_METADATA)
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
