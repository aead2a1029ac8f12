"""From parameters to the hazards and look-up tables that the kernels read."""

import math
from typing import Any

import numpy as np

from simulator.atlanta.parameters import ADHERENCE, AGE_GROUPS, MORTALITY_AGES, RACE_PAIRS, RACES
from simulator.atlanta.world import MOST_CASUAL, MOST_MAIN, QUINTILES, YEAR
from simulator.core.arrays import as_record
from simulator.core.parameter_kinds import Values, by, shares
from simulator.core.streams import hazard
from simulator.network.exposures import transmission_tables, with_odds_ratio
from simulator.network.mixing import Mixing, new_mixing
from simulator.network.roles import ROLES
from simulator.network.screening_programmes import HIV_STATUS, screening_rules
from simulator.network.sti import PATHOGENS, SITES

_AS_GIVEN = (
    "acute_rise_weeks",
    "acute_fall_weeks",
    "load_acute_peak",
    "load_set_point",
    "load_aids_peak",
    "load_on_art",
    "load_suppressed",
    "load_fall_on_art",
    "load_rise_off_art",
    "load_rise_in_aids",
    "load_stopping_acts",
    "hiv_transmission_cap",
    "hiv_reference_load",
    "acute_odds_ratio",
    "circumcision_odds_ratio",
    "acts_scale",
    "condom_scale",
    "treated_duration",
    "prep_start",
    "prep_first_year_multiplier",
    "prep_partner_test_age",
)
_IN_WHOLE_WEEKS = (
    "aids_onset_never_treated",
    "aids_onset_ever_treated",
    "test_window",
    "retest_interval",
    "prep_indication_window",
    "prep_reassessment_interval",
    "prep_hiv_test_interval",
    "prep_screening_interval",
)
_REGRESSION_TERMS = (
    "duration",
    "duration_squared",
    "casual",
    "casual_duration",
    "age",
    "age_squared",
    "both_diagnosed",
    "prep",
)


def make_rules(values: Values, prep_week: int) -> Any:
    return as_record(
        **{name: values[name] for name in _AS_GIVEN},
        **{name: math.ceil(values[name]) for name in _IN_WHOLE_WEEKS},
        **_demography(values),
        **_care(values),
        **_stis(values),
        **screening_rules(values),
        **_transmission(values),
        acts=_regression(values, "acts"),
        condom=_regression(values, "condom"),
        one_time_condom=_regression(values, "one_time_condom"),
        ending_hazard=[_ending_hazard(values, "main"), _ending_hazard(values, "casual")],
        prep_week=prep_week,
    )


def make_mixing(values: Values) -> dict[str, Mixing]:
    """Activity by class, in the order in which network.py numbers the classes."""
    # The concurrency weight acts on a man who would get his second partner of a kind.
    main = np.outer(
        [1, values["main_weight_concurrency"], 0],
        by(values, "main_weight_casual_degree", range(MOST_CASUAL + 1)),
    )
    casual = np.outer(
        by(values, "casual_weight_main_degree", range(MOST_MAIN + 1)),
        [1, values["casual_weight_concurrency"], 1, 0],
    )
    one_time = np.outer(
        by(values, "one_time_weight_risk", range(1, QUINTILES + 1)),
        by(values, "one_time_weight_total_degree", range(4)),
    )
    classes = {"main": main, "casual": casual, "one_time": one_time}
    return {name: _mixing(values, f"{name}_weight", each.ravel()) for name, each in classes.items()}


def _mixing(values: Values, name: str, class_activity: np.ndarray) -> Mixing:
    groups = np.outer(by(values, f"{name}_race", RACES), by(values, f"{name}_age", AGE_GROUPS))
    races = np.where(np.eye(len(RACES)), values[f"{name}_same_race"], 1)
    ages = np.where(np.eye(len(AGE_GROUPS)), by(values, f"{name}_same_age", AGE_GROUPS), 1)
    affinity = values[f"{name}_mean"] * np.kron(races, ages)
    return new_mixing(np.outer(groups, class_activity), affinity)


def _demography(values: Values) -> dict[str, Any]:
    mortality = np.array([by(values, f"mortality_{race}", MORTALITY_AGES) for race in RACES])
    return {
        "arrivals_a_week": values["arrival_rate"] * values["population"],
        "race_shares": shares(values, "share", RACES),
        "role_shares": shares(values, "share", ROLES),
        "circumcised": by(values, "circumcised", RACES),
        "death_hazard": hazard(mortality) / YEAR,
        "initial_hiv": by(values, "initial_hiv", RACES),
    }


def _ending_hazard(values: Values, network: str) -> np.ndarray:
    """By shared age group, then for mixed ages. Departures end partnerships too, so less them."""
    durations = by(values, f"{network}_duration", (*AGE_GROUPS, "mixed"))
    persistence = (1 - 1 / durations) / (1 - values["departure_allowance"]) ** 2
    return hazard(np.maximum(1 - persistence, 0))


def _care(values: Values) -> dict[str, Any]:
    halting = np.minimum(by(values, "art_halt", RACES) * values["art_halt_multiplier"], 1)
    return {
        "test_hazard": hazard(by(values, "test_rate", RACES)),
        "art_start_hazard": hazard(by(values, "art_start", RACES)),
        "art_halt_hazard": hazard(halting),
        "art_restart_hazard": hazard(by(values, "art_restart", RACES)),
        "aids_death_hazard": hazard(values["aids_mortality"]),
        "prep_shares": shares(values, "prep_share", ADHERENCE),
        "prep_odds_ratio": by(values, "prep_odds_ratio", ADHERENCE),
        "prep_stop_hazard": hazard(by(values, "prep_stop", RACES)),
    }


def _stis(values: Values) -> dict[str, Any]:
    infections = [(pathogen, site) for site in SITES for pathogen in PATHOGENS]
    return {
        "initial_sti": [values[f"initial_{pathogen}_{site}"] for pathogen, site in infections],
        "symptoms": [values[f"{pathogen}_symptoms_{site}"] for pathogen, site in infections],
        "sti_duration": [values[f"{pathogen}_duration"] for pathogen in PATHOGENS],
        "symptomatic_hazard": hazard(by(values, "treatment_symptomatic", PATHOGENS)),
        "diagnosed_hazard": hazard(by(values, "treatment_diagnosed", PATHOGENS)),
        "prep_treatment_hazard": hazard(values["prep_sti_treatment"]),
        "rectal_share": by(values, "rectal_screening_hiv", HIV_STATUS),
    }


def _transmission(values: Values) -> dict[str, Any]:
    """A condom's kind is the insertive man's race."""
    urethral = np.array([values[f"{pathogen}_transmission"] for pathogen in PATHOGENS])
    bare = np.array([urethral, with_odds_ratio(urethral, values["rectal_odds_ratio"])])
    covered = [with_odds_ratio(bare, ratio) for ratio in _condom_odds_ratios(values, "sti")]
    return {
        **transmission_tables([bare, *covered], _condom_odds_ratios(values, "hiv"), values),
        "hiv_scale": by(values, "hiv_scale", RACES),
        # By the site that the infected man uses: if he is insertive, the other is receptive.
        "hiv_chance": by(values, "hiv_transmission", ("receptive", "insertive")),
        "hiv_suppressed_chance": values["hiv_transmission_suppressed"],
        "hiv_load_slope": math.log(values["hiv_load_ratio"]),
    }


def _condom_odds_ratios(values: Values, infection: str) -> np.ndarray:
    """By the insertive man's race. A condom that fails protects no less than none."""
    failure = by(values, f"{infection}_condom_failure", RACES)
    return 1 - np.maximum(values[f"{infection}_condom_efficacy"] - failure, 0)


def _regression(values: Values, name: str) -> np.ndarray:
    """One record of a regression's coefficients, with 0 for any term that it lacks."""
    black_other, hispanic_other, hispanic, white_other, white = by(values, name, RACE_PAIRS)
    races = [
        [0, black_other, black_other],
        [hispanic_other, hispanic, hispanic_other],
        [white_other, white_other, white],
    ]
    return as_record(
        by_races=values[f"{name}_intercept"] + values[f"{name}_city"] + np.array(races),
        **{term: values.get(f"{name}_{term}", 0.0) for term in _REGRESSION_TERMS},
    )
