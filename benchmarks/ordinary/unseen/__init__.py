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
    series.poultry_farms,
    series.island_dengue,
    series.city_agents,
    units.cattle_herds,
    units.nursery_outbreaks,
    summaries.pneumococcal_agents,
    summaries.river_rabies,
)
