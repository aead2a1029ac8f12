"""Twelve problems to run only once tuning is over. Every number is made up."""

from pathlib import Path

from benchmarks.ordinary.case import catalogue
from benchmarks.ordinary.unseen import curves, series, summaries, surveys, units

TRUTHS = Path(__file__).with_name("truths.json")
CASES = catalogue(
    TRUTHS,
    curves.variant_takeover,
    curves.commuter_towns,
    surveys.cervical_cancer,
    surveys.deworming,
    surveys.q_fever,
    series.barracks_flu,
    series.ward_colonisation,
    series.endemic_typhoid,
    units.measles_chains,
    units.trachoma_villages,
    summaries.hiv_agents,
    summaries.cruise_ship,
)
