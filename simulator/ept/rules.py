"""From parameters to the hazards and look-up tables that the kernels read."""

import math
from typing import Any

import numpy as np

from simulator.core.arrays import as_record
from simulator.core.parameter_kinds import Values, by, shares
from simulator.core.streams import hazard
from simulator.ept.parameters import KINDS, MORTALITY_AGES, SWITCHES, TIES
from simulator.ept.world import EXIT_AGE, STAY
from simulator.network.exposures import transmission_tables
from simulator.network.roles import INSERTIVE, RECEPTIVE, ROLES
from simulator.network.run import YEAR
from simulator.network.screening_programmes import screening_rules
from simulator.network.sti import PATHOGENS, SITES

_AS_GIVEN = (
    "circumcised",
    "circumcision_odds_ratio",
    "disclosure_on_diagnosis",
    "flip",
    "initial_hiv",
    "treatment_diagnosed",
    "ept_coverage",
)
_IN_WHOLE_WEEKS = (
    "aids_onset_untreated",
    "aids_duration",
    "test_window",
    "ept_index_lookback",
    "ept_window",
    "ept_barred_first_weeks",
    "ept_barred_last_weeks",
)
_OF_THE_CURVE = (
    "acute_rise_weeks",
    "acute_fall_weeks",
    "load_acute_peak",
    "load_set_point",
    "load_aids_peak",
    "hiv_reference_load",
    "acute_odds_ratio",
)


def make_rules(values: Values) -> Any:
    return as_record(
        **{name: values[name] for name in _AS_GIVEN},
        **{name: math.ceil(values[name]) for name in _IN_WHOLE_WEEKS},
        **{name: _is_on(values, name) for name in SWITCHES},
        **_demography(values),
        **_behaviour(values),
        **_hiv(values),
        **_stis(values),
        **screening_rules(values),
        provision=by(values, "ept_provision", TIES),
        uptake=by(values, "ept_uptake", KINDS),
        success=by(values, "ept_success", PATHOGENS),
    )


def make_curves(values: Values) -> np.ndarray:
    """The inputs of simulator/network/hiv_case.py, by path through care."""
    peak, set_point = values["load_aids_peak"], values["load_set_point"]
    floors = values["load_full_suppression"], values["load_partial_suppression"], set_point
    if not max(floors) <= set_point <= peak:
        raise ValueError("load_set_point must lie between the loads on ART and load_aids_peak")
    common = {name: values[name] for name in _OF_THE_CURVE} | {
        "load_fall_on_art": values["load_slope_of_art"],
        "load_rise_off_art": values["load_slope_of_art"],
        "load_rise_in_aids": (peak - set_point) / math.ceil(values["aids_duration"]),
        "hiv_chance": by(values, "hiv_transmission", ("receptive", "insertive")),
        "hiv_load_slope": math.log(values["hiv_load_ratio"]),
        "hiv_transmission_cap": 0.999999,  # so that odds exist
        # No load here stops a man's acts, and none is too low for the formula of transmission.
        "load_stopping_acts": peak,
        "load_suppressed": -1.0,
        "hiv_suppressed_chance": 0.0,
    }
    return np.array([as_record(**common, load_on_art=floor) for floor in floors])


def _is_on(values: Values, switch: str) -> bool:
    if values[switch] not in (0, 1):
        raise ValueError(f"{switch} is {values[switch]:g}, but must be 0 or 1")
    return bool(values[switch])


def _demography(values: Values) -> dict[str, Any]:
    mutated = by(values, "ccr5", ("heterozygous", "homozygous"))
    if mutated.sum() > 1:
        raise ValueError("ccr5_heterozygous and ccr5_homozygous cannot add up to more than 1")
    years_in_band = np.diff([*MORTALITY_AGES, EXIT_AGE])
    mortality = np.repeat(by(values, "mortality", MORTALITY_AGES), years_in_band)
    return {
        "arrivals_a_week": values["arrival_rate"] * values["population"],
        "role_shares": shares(values, "share", ROLES),
        "ccr5_shares": [1 - mutated.sum(), *mutated],
        "death_hazard": hazard(mortality) / YEAR,  # by year of age
    }


def _behaviour(values: Values) -> dict[str, Any]:
    durations = np.array([values["main_duration"], values["casual_duration"]])
    diagnosed, disclosed = values["condom_diagnosed"], values["condom_disclosed"]
    log_odds = by(values, "condom", KINDS)[:, None] + [0, diagnosed, diagnosed + disclosed]
    return {
        # Either man's exit ends a partnership too, so less those.
        "ending_hazard": hazard(1 - (1 - 1 / durations) / (1 - 1 / STAY) ** 2),
        "acts": np.append(by(values, "acts", KINDS[:2]), 1) * values["acts_scale"],
        "condom_habit_shares": _condom_habit_shares(values),
        "disclosure": by(values, "disclosure", KINDS),
        "condom_chance": 1 / (1 + np.exp(-log_odds)),  # by [kind, what is known of HIV]
    }


def _condom_habit_shares(values: Values) -> np.ndarray:
    """Of men who always use a condom: with nobody, casual partners, one-time partners, or both."""
    casual, one_time = by(values, "always_condom", KINDS[1:])
    sds = math.sqrt(casual * (1 - casual) * one_time * (1 - one_time))
    both = casual * one_time + values["always_condom_correlation"] * sds
    both = min(max(both, casual + one_time - 1, 0), casual, one_time)
    return np.maximum([1 - casual - one_time + both, casual - both, one_time - both, both], 0)


def _hiv(values: Values) -> dict[str, Any]:
    tested, full = 1 - values["never_tested"], values["full_suppression"]
    return {
        "care_shares": [tested * full, tested * (1 - full), 1 - tested],
        "test_hazard": hazard(values["test_rate"]),
        "art_hazard": hazard(by(values, "art", ("start", "restart", "halt"))),
        # By path through care: how much of the way to AIDS a week on ART takes a man.
        "progress_on_art": [0, 1 / values["aids_onset_partial_suppression"], 0],
        "ccr5_odds_ratio": [1, values["ccr5_heterozygous_odds_ratio"], 0],
    }


def _stis(values: Values) -> dict[str, Any]:
    bare = np.array([by(values, f"{pathogen}_transmission", SITES) for pathogen in PATHOGENS]).T
    covered = bare * values["sti_condom_odds_ratio"]
    symptoms = [[values[f"{pathogen}_symptoms_{site}"] for pathogen in PATHOGENS] for site in SITES]
    using_site = 1 - shares(values, "share", ROLES)[[RECEPTIVE, INSERTIVE], None]
    return {
        **transmission_tables([bare, covered], [values["hiv_condom_odds_ratio"]], values),
        # These two are by infection.
        "initial_sti": (by(values, "initial", PATHOGENS) / np.maximum(using_site, 1e-9)).ravel(),
        "symptoms": np.ravel(symptoms),
        "seeks_care": by(values, "treatment_symptomatic", PATHOGENS),
        "clearance_hazard": hazard(np.array([1 / values[f"{p}_duration"] for p in PATHOGENS])),
    }
