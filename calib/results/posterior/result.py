"""A campaign's result, as Python users meet it."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from calib.results.intervals import checked_level
from calib.results.posterior import columns, statements
from calib.results.posterior.analysis import DEFAULT_DRAWS, Analysis
from calib.results.posterior.text import summary_text
from calib.storage.records import StoredCampaign

if TYPE_CHECKING:
    import arviz
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

    from calib.results.scenarios.projection import Projection


class Result:
    """A campaign as it stood when it was read. `print(result)` gives the whole summary.

    Look at `trusted` and `warnings` before using it. While a campaign is unfinished, its closest
    runs stand in for the posterior, and it is not trusted.
    """

    def __init__(self, stored_campaign: StoredCampaign, interval: float | None = None) -> None:
        self._analysis = Analysis(stored_campaign, interval)

    def __repr__(self) -> str:
        stored = self._analysis.stored
        runs = f"{len(stored.runs.own.numbers):,} runs"
        runs += f" and {stored.reuse.reused:,} reused" * bool(stored.reuse.reused)
        return (
            f"<calib.Result {stored.name!r}: {stored.status}, {runs}. "
            f"{statements.verdict(self._analysis)} print() it for the summary.>"
        )

    def __str__(self) -> str:
        return summary_text(self._analysis)

    @property
    def name(self) -> str:
        return self._analysis.stored.name

    @property
    def status(self) -> str:
        """One of running, stopped, done and imported."""
        return self._analysis.stored.status

    @property
    def trusted(self) -> bool:
        """False when the posterior must not be used; `warnings` says why."""
        return self._analysis.posterior.trusted

    @property
    def warnings(self) -> list[str]:
        """Reasons for distrust, and then cautions that leave the fit trusted."""
        return [finding.text for finding in self._analysis.warnings]

    @property
    def warning_codes(self) -> list[str]:
        """A stable word for each of `warnings`."""
        return [finding.code for finding in self._analysis.warnings]

    @property
    def notes(self) -> list[str]:
        """What is worth knowing, but no cause for alarm."""
        return [finding.text for finding in self._analysis.notes]

    @property
    def projections(self) -> "dict[str, Projection]":
        """Those that `calib.project` has stored, by name."""
        from calib.results.scenarios.projection import Projection

        stored = self._analysis.stored.projections
        return {each.plan.name: Projection(self._analysis, each) for each in stored}

    def view(self, *, interval: float | None = None) -> "Result":
        """The same result, with intervals at this level for its parameters and its projections."""
        return self if interval is None else Result(self._analysis.stored, checked_level(interval))

    def summary(self) -> "pd.DataFrame":
        """A row for each parameter and derived value: its mean, sd and quantiles, and its prior's.

        A categorical parameter has its `shares` and `prior_shares`, by category.
        """
        from calib.results import frames

        return frames.parameters(self._analysis)

    def targets(self) -> "pd.DataFrame":
        """A row for each target, with the `mean` and `sd` of real runs at posterior draws."""
        from calib.results import frames

        return frames.targets(self._analysis)

    def simulations(self) -> "pd.DataFrame":
        """A row for each model run, failed ones too. These are not a posterior sample.

        Runs reused as evidence are numbered below 0, and name their source. Hints are not here.
        """
        from calib.results import frames

        return frames.simulations(self._analysis)

    def draws(self, n: int = DEFAULT_DRAWS, *, seed: int | None = None) -> "pd.DataFrame":
        """`n` equally weighted posterior draws: the same each time, unless given another seed."""
        import pandas as pd

        draws = self._analysis.draws(n, seed)
        _warn(statements.distrust(self._analysis) + self._analysis.repeats_warning(draws))
        return pd.DataFrame(columns.typed(self._analysis.stored.priors, draws))

    def to_arviz(self, draws: int = DEFAULT_DRAWS) -> "arviz.InferenceData | xr.DataTree":
        """The posterior, the prior, real runs under each, and the targets.

        It is an InferenceData with ArviZ 0.23, and a DataTree with ArviZ 1.
        The draws are equally weighted and are no Markov chain, so ArviZ's R-hat and ESS mean
        nothing here. The true effective sample size is `.posterior.attrs["ess"]`.
        """
        from calib.results.exports.inference_data import inference_data

        data = inference_data(self._analysis, draws)
        _warn(statements.distrust(self._analysis))
        return data

    def figures(self, *names: str) -> "dict[str, Figure]":
        """The report's figures, or only those named, as matplotlib figures.

        The names are targets, series, parameters, pairs, drivers and progress. One that this
        campaign has nothing to show for is left out.
        """
        from calib.results.figures import figures

        return figures(self._analysis, names)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write one self-contained HTML page, and return its path."""
        from calib.results.report import write_report

        return write_report(self._analysis, path)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        draws: int | None = None,
        best: int | None = None,
        estimator: str | None = None,
    ) -> Path:
        """Write parameter sets or the posterior to a file, and return its path.

        Args:
            format: csv, json, netcdf, epimodel or pyabc; by default from the file's extension.
            draws: how many equally weighted posterior draws; 1,000 by default.
            best: write this many runs closest to the targets instead, with their seeds.
                They are not a posterior sample.
            estimator: "abc" for pyabc's last population, in place of the refined posterior.
        """
        from calib.results.exports import export

        written = export(
            self._analysis, path, format=format, draws=draws, best=best, estimator=estimator
        )
        _warn(written.warnings)
        return written.path


def load(name: str, db: str | os.PathLike[str] | None = None) -> Result:
    """Read a stored campaign, finished or not.

    Args:
        db: a SQLite file or a database URL; by default CALIB_DB, or else calib.db.
    """
    from calib.storage.database import open_database

    with open_database(db) as database:
        return Result(database.read(name))


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)
