"""The twelve problems on which inference may be tuned. Every number is made up."""

from pathlib import Path

from benchmarks.ordinary.case import catalogue
from benchmarks.ordinary.tuning import deterministic, series, summaries, units

TRUTHS = Path(__file__).with_name("truths.json")
CASES = catalogue(
    TRUTHS,
    deterministic.lockdown,
    deterministic.flu_by_age,
    deterministic.seasonal_rsv,
    deterministic.tuberculosis,
    deterministic.yaws_by_age,
    series.care_home_mrsa,
    series.spillover,
    series.campus_mumps,
    series.three_regions,
    units.households,
    summaries.chlamydia_agents,
    summaries.camp_outbreak,
)
