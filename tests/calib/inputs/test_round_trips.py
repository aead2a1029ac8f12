"""Known targets, written in random shapes, never come back as others without a word."""

import csv
import io
import random
from statistics import NormalDist

import pytest

from calib import InputError
from tests.calib.inputs.helpers import campaign_of, saved, sheet_of

KNOWN_ENDS = [
    ("{v}_lower", "{v}_upper", 95),
    ("{v} LCI", "{v} UCI", 95),
    ("lower {v}", "upper {v}", 95),
    ("{v} (2.5%)", "{v} (97.5%)", 95),
    ("{v} Lower 90% CI", "{v} Upper 90% CI", 90),
    ("{v}_q05", "{v}_q95", 90),
    ("{v}_lower70", "{v}_upper70", 70),
    ("{v}_lo80", "{v}_hi80", 80),
    ("{v} lower bound (99%)", "{v} upper bound (99%)", 99),
]
UNKNOWN_ENDS = [("{v} floor", "{v} ceiling", 95), ("{v}_u2", "{v}_o2", 95)]
ODD_CELLS = ["Data suppressed", "Unreliable", "-9", "<{high}"]


def made_up(rng):
    """{year: (value, low, high)}, with 95% intervals."""
    size = rng.choice([0.1, 10, 40_000])
    values = {year: size * rng.uniform(1, 9) for year in rng.sample(range(1990, 2025), 4)}
    return {y: (v, v * rng.uniform(0.5, 0.9), v * rng.uniform(1.1, 2)) for y, v in values.items()}


def laid_out(rng, truth, ends, write):
    """Rows of cells, and the years whose value is an odd cell."""
    low, high, level = ends
    shrink = NormalDist().inv_cdf(0.5 + level / 200) / NormalDist().inv_cdf(0.975)
    cells = {y: [write(v + (n - v) * shrink) for n in (v, a, b)] for y, (v, a, b) in truth.items()}
    odd = rng.sample(list(truth), rng.randint(0, 1))
    for year in odd:
        cells[year] = [rng.choice(ODD_CELLS).format(high=cells[year][2]), "", ""]
    marked = rng.choice([year for year in truth if year not in odd])
    cells[marked][0] += rng.choice(["", "*", "†"])

    def headings(value):
        return [value, low.format(v=value), high.format(v=value)]

    time = rng.choice(["Year", "Period", "TimeDim"])
    match rng.choice(["long", "wide", "years"] + ["cell"] * (ends in KNOWN_ENDS)):
        case "long":
            rows = [["Indicator", time, *headings("Value")]]
            rows += [["cases", year, *row] for year, row in cells.items()]
        case "wide":
            rows = [[time, *headings("cases")], *([year, *row] for year, row in cells.items())]
        case "years":
            rows = [["name", *(h for year in cells for h in headings(str(year)))]]
            rows += [["cases", *(cell for row in cells.values() for cell in row)]]
        case "cell":
            form = rng.choice(["{} [{} \u2013 {}]", "{} ({} - {}, 12)", "{} ({} to {})"])
            rows = [["Indicator", time, f"Value ({level}% CI)"]]
            rows += [["cases", y, form.format(*c) if c[1] else c[0]] for y, c in cells.items()]
    # Another country's rows hold the same numbers in another order.
    others = [["Borduria", *row[:-2], *row[:-3:-1]] for row in rows[1:]]
    return [["Country", *rows[0]], *others, *(["Avalon", *row] for row in rows[1:])], odd


def written(rng, truth, ends):
    separator, marks = rng.choice([(",", ",."), ("\t", " ."), (";", " ,"), ("", ",.")])

    def write(number):
        return f"{number:,.5f}".translate(str.maketrans(",.", marks))

    rows, odd = laid_out(rng, truth, ends, write)
    rows = [["Estimates, by year"], []] * rng.randint(0, 1) + rows
    if not separator:
        return saved(sheet_of(rows)), odd
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(rows)
    return stream.getvalue().encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"])), odd


def read(tmp_path, content):
    (tmp_path / "export").write_bytes(content)
    return campaign_of(tmp_path, {"file": "export", "where": {"Country": "Avalon"}})


def check_known(tmp_path, seed):
    rng = random.Random(seed)
    truth = made_up(rng)
    content, odd = written(rng, truth, rng.choice(KNOWN_ENDS))
    campaign = read(tmp_path, content)
    targets = {target.time: target for target in campaign.targets}
    for year in odd:
        value, target = truth.pop(year)[0], targets.pop(year, None)
        assert target is None or (target.kind == "bounds" and target.low < value < target.high)
        assert ("censored" if target else "skipped") in " ".join(campaign.notices)
    assert targets.keys() == truth.keys()
    for year, target in targets.items():
        assert (target.value, target.low, target.high) == pytest.approx(truth[year], rel=1e-3)


def check_unknown(tmp_path, seed):
    rng = random.Random(seed)
    ends = rng.choice(UNKNOWN_ENDS)
    try:
        said = " ".join(read(tmp_path, written(rng, made_up(rng), ends)[0]).notices)
    except InputError as error:
        said = str(error)
    low, high = (end.removeprefix("{v}") for end in ends[:2])
    assert f'{low}"' in said.split("low = ")[1].split("high = ")[0]
    assert f'{high}"' in said.split("high = ")[1]


def test_known_spellings_come_back_as_they_were(tmp_path):
    for seed in range(100):
        check_known(tmp_path, seed)


def test_unknown_spellings_are_named_with_their_setting(tmp_path):
    for seed in range(30):
        check_unknown(tmp_path, seed)
