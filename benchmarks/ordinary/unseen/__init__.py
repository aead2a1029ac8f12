"""Twelve problems to run only once tuning is over. Every number is made up."""

from pathlib import Path

from benchmarks.ordinary.case import catalogue
from benchmarks.ordinary.unseen import deterministic, series, summaries, units

TRUTHS = Path(__file__).with_name("truths.json")
CASES = catalogue(
    TRUTHS,
    deterministic.cholera,
    deterministic.deaths_by_age,
    deterministic.malaria_nets,
    deterministic.hiv_sex_work,
    deterministic.past_outbreaks,
    series.imported_mpox,
    series.village_measles,
    series.ebola_response,
    series.wastewater,
    units.ward_outbreaks,
    summaries.hepatitis_c_agents,
    summaries.traced_cluster,
)
