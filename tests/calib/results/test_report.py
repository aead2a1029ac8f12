import html
import io
import json
import os
import re

import matplotlib
import numpy as np
import pytest

from calib import wording
from calib.errors import InputError
from calib.inference.records import Finding
from calib.results.figures import drivers
from calib.results.posterior.result import Result
from calib.results.posterior.statements import Table
from calib.results.report import sections
from calib.results.report.section import Section
from priors import Prior
from targets import Target
from tests.calib.results import made_up, needs

ODD = r"<img src=x>&$\frac{$ 感染"
EVERY_KIND = (
    Target("normal", value=-5, sd=1),
    Target("interval", value=5, low=4, high=9),
    Target("binomial", value=0, n=30),
    Target("poisson", value=4e6, kind="poisson"),
    Target("lognormal", value=1e-7, sd=0.3, kind="lognormal"),
    Target("bounds", low=1, high=2, kind="bounds", role="validate"),
    Target(ODD, value=3, source=ODD, unit=ODD),
    *(Target("dated", f"2020-03-0{day}", value=day, sd=1) for day in (3, 1, 2)),
    *(Target("waves", wave, ((ODD, ODD),), value=1, sd=1) for wave in ("first", ODD)),
)
CHROMIUM_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def awkward():
    priors = (Prior(ODD, "uniform", 0, 1, source=ODD), Prior("b", "gamma", mean=1, sd=3))
    stored = made_up.campaign(priors, EVERY_KIND, failures={0: ODD}, name=ODD, description=ODD)
    return Result(made_up.with_posterior(stored, findings=(Finding("odd", ODD, "distrust"),)))


def words_of(result, folder):
    page = result.report(folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2]))


@pytest.fixture(scope="module")
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = needs.program("chromium", "chromium-browser")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in CHROMIUM_FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(
        options, webdriver.ChromeService(needs.program("chromedriver"))
    ) as driver:
        yield driver


def visit(browser, address, width):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(address)


def test_a_scenario_table_is_whole_on_a_laptop(browser, tmp_path, monkeypatch):
    row = ["twice-yearly screening", *["12,345 ± 120 (10,123 to 14,567)"] * 6, "within noise"]
    section = Section("wide", "Scenarios", [], tables=[("cases", Table(["heading"] * 8, [row]))])
    monkeypatch.setattr(sections, "for_campaign", lambda _: [section])
    visit(browser, made_up.result().report(tmp_path / "report.html").as_uri(), 1100)
    frame = browser.find_element("css selector", "details .scrolls")
    assert frame.get_property("scrollWidth") == frame.get_property("clientWidth")
    mean, interval, *_ = browser.find_elements("css selector", "td span")
    assert interval.text.startswith("(") and interval.rect["y"] > mean.rect["y"]

    visit(browser, (tmp_path / "report.html").as_uri(), 375)
    name = browser.find_element("css selector", "tbody th")
    left = name.rect["x"]
    browser.execute_script("document.querySelector('details .scrolls').scrollBy(400, 0)")
    assert name.rect["x"] == left > browser.find_element("css selector", "td").rect["x"]


def test_a_year_has_no_comma(tmp_path):
    targets = [Target("peak_year", value=1998, sd=1), Target("cases", value=5400, sd=1)]
    text = words_of(made_up.result(targets=targets), tmp_path)
    assert "1998 (" in text and "1,99" not in text and "5,400" in text
    assert wording.span(1850, 4000) == "1,850 to 4,000"


@pytest.mark.parametrize(("campaign", "figures"), [("real", 10), ("awkward", 14)])
def test_a_browser_draws_it_offline_at_phone_width(real, browser, tmp_path, campaign, figures):
    result = real.result if campaign == "real" else awkward()
    address = result.report(tmp_path / "report.html").as_uri()
    browser.get_log("performance")
    visit(browser, address, 375)
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    asked = {r["request"]["url"] for r in requests if r["documentURL"] == address}
    assert {url for url in asked if not url.startswith("data:")} == {address}
    assert browser.get_log("browser") == []
    widths = browser.execute_script("return [...document.images].map(i => i.naturalWidth)")
    assert len(widths) == figures and min(widths) > 100
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    assert browser.find_element("tag name", "h1").text == result.name
    assert ("cannot" in browser.find_element("tag name", "h2").text) != result.trusted


def test_the_methods_hold_the_campaigns_own_numbers(tmp_path):
    stored = made_up.from_emulator(made_up.campaign(made_up.PRIORS[:1], made_up.TARGETS[:1]))
    text = words_of(Result(made_up.with_posterior(stored, tolerance=np.array([0.25]))), tmp_path)
    methods = text.rpartition("Methods")[2]
    for fact in ("1 parameter of", "240 model runs", "mixture-density", "88%", "0.250 for x"):
        assert fact in methods
    assert "effective sample" not in text and "Trade-offs" not in text


@pytest.mark.parametrize("finished", [0, 1, 50])
def test_an_unfinished_campaign_is_reported_as_provisional(tmp_path, finished):
    text = words_of(Result(made_up.unfinished(made_up.campaign(), range(finished))), tmp_path)
    assert "Provisional" in text and "We calibrated" not in text
    assert ("Fit to the targets" in text) == (finished > 0)


@pytest.mark.slow
def test_sixty_parameters_and_two_hundred_targets_stay_small(tmp_path):
    priors = [Prior(f"parameter_{i}", "uniform", 0, 1) for i in range(60)]
    targets = [Target(f"target_{i}", value=i + 1, sd=1) for i in range(200)]
    file = Result(made_up.from_emulator(made_up.campaign(priors, targets))).report(
        tmp_path / "r.html"
    )
    assert file.read_text(encoding="utf-8").count("<img") > 260 and file.stat().st_size < 3e6


@pytest.mark.filterwarnings("ignore:Glyph")
def test_figures_take_names_as_text_and_leave_matplotlib_as_it_was():
    settings = matplotlib.rcParams.copy()
    figures = awkward().figures()
    assert list(figures) == ["targets", "series", "parameters", "pairs", "drivers", "progress"]
    for figure in figures.values():
        assert figure.canvas.manager is None  # pyplot knows nothing of it
        figure.savefig(io.BytesIO(), format="svg")
    assert matplotlib.rcParams.copy() == settings
    with pytest.raises(InputError, match='Did you mean "pairs"'):
        awkward().figures("pair")


def test_the_posterior_is_drawn_with_its_weights():
    figures = made_up.result().figures("parameters", "pairs")
    density, edges, _ = figures["parameters"].axes[0].patches[0].get_data()
    masses = density * np.diff(edges)
    assert masses[np.searchsorted(edges, 0.8025) - 1] == pytest.approx(0.91, abs=0.01)
    areas = figures["pairs"].axes[0].collections[0].get_sizes()
    assert areas.max() / areas.sum() == pytest.approx(0.9, abs=0.01)


def test_a_band_meets_the_data_by_time_and_spans_the_models_own_years(real):
    axes = real.result.figures("series")["series"].axes[0]
    median, data = axes.lines[:2]
    assert list(median.get_xdata()) == list(range(2010, 2016))
    assert dict(data.get_xydata()) == {2010: 0.17, 2014: 0.21}
    assert median.get_ydata()[4] == pytest.approx(real.result.targets().q50[0])


def test_drivers_are_the_parameters_that_matter():
    rng = np.random.default_rng(0)
    x = rng.random((300, 4))
    outputs = np.column_stack(
        [np.exp(9 * x[:, 0]), x[:, 1] - x[:, 2], rng.random(300), x[:, 0] * 0]
    )
    expected = [[1, 0, 0, 0], [0, 0.7, -0.7, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    assert drivers.effects(x, outputs) == pytest.approx(np.array(expected), abs=0.06)


def test_a_fit_whose_every_check_run_failed_is_still_reported(tmp_path):
    failures = dict.fromkeys(range(200, 240), "boom")
    text = words_of(made_up.result(targets=EVERY_KIND[-6:], failures=failures), tmp_path)
    assert "0 real runs at posterior draws" in text and "40 of 240 runs failed" in text
