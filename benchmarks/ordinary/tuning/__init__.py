"""The problems on which inference may be tuned. Every number is made up."""

from pathlib import Path

from benchmarks.ordinary.case import catalogue
from benchmarks.ordinary.tuning import (
    age_groups,
    agents,
    bare_counts,
    clusters,
    curves,
    drifting_rates,
    herds,
    hidden_counts,
    serology,
    summaries,
    surveys,
    take_offs,
    units,
)

TRUTHS = Path(__file__).with_name("truths.json")
CASES = catalogue(
    TRUTHS,
    curves.lockdown,
    curves.seasonal_rsv,
    curves.cholera,
    curves.malaria_nets,
    age_groups.flu_by_age,
    age_groups.deaths_by_age,
    surveys.tuberculosis,
    surveys.hiv_sex_work,
    serology.yaws_by_age,
    serology.past_outbreaks,
    hidden_counts.care_home_mrsa,
    hidden_counts.imported_mpox,
    hidden_counts.campus_mumps,
    hidden_counts.ebola_response,
    bare_counts.spillover,
    bare_counts.village_measles,
    drifting_rates.three_regions,
    drifting_rates.wastewater,
    units.households,
    units.ward_outbreaks,
    agents.chlamydia_agents,
    agents.hepatitis_c_agents,
    clusters.camp_outbreak,
    clusters.traced_cluster,
    take_offs.poultry_farms,
    take_offs.island_dengue,
    take_offs.city_agents,
    herds.cattle_herds,
    herds.nursery_outbreaks,
    summaries.pneumococcal_agents,
    summaries.river_rabies,
)
