"""Outputs by year and group, and outputs that are undefined."""

import math

import pytest

import calib
from calib.results.figures import panel, scenarios
from calib.results.scenarios import projection_text
from tests.calib.workflows.projection import yearly
from tests.calib.workflows.projection.fitted import fitted

GRID = {
    f"{cases}_{coverage}_{second}": {"cases": cases, "coverage": coverage, "second": second}
    for cases in (25, 100)
    for coverage in (0, 0.5)
    for second in range(2)
}


def project(folder, function, table, draws):
    db = fitted(folder, function, module=yearly)
    return calib.project("first", table, db=db, draws=draws, workers=1, progress=False)


def indexed(projection):
    return projection.summary().set_index(["scenario", "output", "measure"]).sort_index()


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return project(tmp_path_factory.mktemp("grid"), "whole", GRID, 6)


@pytest.fixture(scope="module")
def found(grid):
    return indexed(grid)


def test_yearly_totals_are_added_over_stretches_and_years(tmp_path):
    projection = project(tmp_path, "model", [{"scenario": "late", "at": 1, "coverage": 0.5}], 2)
    late = indexed(projection).estimate["late"]
    assert [late[f"infections[{year}, group=men]", "averted"] for year in (2001, 2002)] == [0, 100]
    assert dict(late["infections[2001 to 2003, group=men]"]) == pytest.approx(
        {"value": 400, "averted": 200, "percent_averted": 100 / 3}
        | {"incidence": 100 * 400 / 6000, "number_needed": 10 / 200}
    )
    headings = [line for line in str(projection).splitlines() if line.startswith("infections")]
    assert headings == [f"infections[2001 to 2003, group={group}]" for group in yearly.GROUPS]


def test_a_model_that_is_run_whole_takes_other_initial_conditions(found):
    assert found.estimate["25_0_1", "infections[2000, group=women]", "value"] == pytest.approx(25)


def test_undefined_outputs_are_counted_and_fail_no_run(grid, found):
    own = grid.simulations().query("scenario == '100_0.5_1'")
    extinct = own.relative_prevalence.isna().sum()
    row = found.loc["100_0.5_1", "relative_prevalence", "value"]
    assert 0 < extinct < 6 and (row.runs, row.undefined) == (6 - extinct, extinct)
    assert row.estimate == pytest.approx(2.5)
    never = found.loc["100_0.5_0", "relative_prevalence", "value"]
    assert math.isnan(never.estimate) and never.undefined == 6
    # The reference gives no doses, so there is a value but nothing to compare it with.
    taken = found.undefined["100_0.5_1", "share_taken"]
    assert dict(taken) == {"value": 0, "change": 6, "percent_change": 6}
    assert found.runs["100_0.5_0", "infected", "change"] == 6
    assert grid.trusted and f"relative_prevalence in {4 * 6 + 5 * extinct} " in grid.warnings[-1]


def test_tables_and_plots_say_what_is_undefined(grid):
    comparison = grid._comparison
    outcomes = projection_text.main_outcomes(comparison)
    label, *others = outcomes
    assert [other.name for other in others] == ["share_taken", "infections", "infections"]
    table = projection_text.table(comparison, label, outcomes[label])
    assert len(table.rows) == 9 and table.rows[1][table.headings.index("undefined in")] == "6 of 6"
    plots = {plot.title: plot for plot in scenarios.effect_panels(comparison)}
    assert plots["share_taken"].remark.startswith("value")
    notes = panel.alone(plots["relative_prevalence"]).axes[0].texts
    assert len(notes) == 8 and notes[0].get_text() == " undefined in 6 of 6"
