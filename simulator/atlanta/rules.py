"""From parameters to the hazards and look-up tables that the kernels read."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulator.arrays import as_record
from simulator.atlanta.parameters import (
    ADHERENCE,
    AGE_GROUPS,
    HIV_STATUS,
    MORTALITY_AGES,
    RACE_PAIRS,
    RACES,
)
from simulator.atlanta.world import (
    ACTIVE,
    HIGH_RISK,
    MOST_CASUAL,
    MOST_MAIN,
    QUINTILES,
    YEAR,
)
from simulator.calendars import LONG_AGO, NEVER
from simulator.mixing import Mixing, new_mixing
from simulator.sti import PATHOGENS, SITES
from simulator.streams import hazard

Values = Mapping[str, float]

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
    "active_lookback",
    "high_risk_lookback",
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
        _by(values, "main_weight_casual_degree", range(MOST_CASUAL + 1)),
    )
    casual = np.outer(
        _by(values, "casual_weight_main_degree", range(MOST_MAIN + 1)),
        [1, values["casual_weight_concurrency"], 1, 0],
    )
    one_time = np.outer(
        _by(values, "one_time_weight_risk", range(1, QUINTILES + 1)),
        _by(values, "one_time_weight_total_degree", range(4)),
    )
    classes = {"main": main, "casual": casual, "one_time": one_time}
    return {name: _mixing(values, f"{name}_weight", by.ravel()) for name, by in classes.items()}


def _mixing(values: Values, name: str, class_activity: np.ndarray) -> Mixing:
    groups = np.outer(_by(values, f"{name}_race", RACES), _by(values, f"{name}_age", AGE_GROUPS))
    races = np.where(np.eye(len(RACES)), values[f"{name}_same_race"], 1)
    ages = np.where(np.eye(len(AGE_GROUPS)), _by(values, f"{name}_same_age", AGE_GROUPS), 1)
    affinity = values[f"{name}_mean"] * np.kron(races, ages)
    return new_mixing(np.outer(groups, class_activity), affinity)


def _by(values: Values, name: str, levels: Iterable[object]) -> np.ndarray:
    return np.array([values[f"{name}_{level}"] for level in levels])


def _shares(values: Values, name: str, levels: tuple[str, ...]) -> np.ndarray:
    shares = _by(values, name, levels)
    if not shares.any():
        raise ValueError(f"{', '.join(f'{name}_{level}' for level in levels)} cannot all be 0")
    return shares / shares.sum()


def _demography(values: Values) -> dict[str, Any]:
    mortality = np.array([_by(values, f"mortality_{race}", MORTALITY_AGES) for race in RACES])
    return {
        "arrivals_a_week": values["arrival_rate"] * values["population"],
        "race_shares": _shares(values, "share", RACES),
        "role_shares": _shares(values, "share", ("versatile", "insertive", "receptive")),
        "circumcised": _by(values, "circumcised", RACES),
        "death_hazard": hazard(mortality) / YEAR,
        "initial_hiv": _by(values, "initial_hiv", RACES),
    }


def _ending_hazard(values: Values, network: str) -> np.ndarray:
    """By shared age group, then for mixed ages. Departures end partnerships too, so less them."""
    durations = _by(values, f"{network}_duration", (*AGE_GROUPS, "mixed"))
    persistence = (1 - 1 / durations) / (1 - values["departure_allowance"]) ** 2
    return hazard(np.maximum(1 - persistence, 0))


def _care(values: Values) -> dict[str, Any]:
    halting = np.minimum(_by(values, "art_halt", RACES) * values["art_halt_multiplier"], 1)
    return {
        "test_hazard": hazard(_by(values, "test_rate", RACES)),
        "art_start_hazard": hazard(_by(values, "art_start", RACES)),
        "art_halt_hazard": hazard(halting),
        "art_restart_hazard": hazard(_by(values, "art_restart", RACES)),
        "aids_death_hazard": hazard(values["aids_mortality"]),
        "prep_shares": _shares(values, "prep_share", ADHERENCE),
        "prep_odds_ratio": _by(values, "prep_odds_ratio", ADHERENCE),
        "prep_stop_hazard": hazard(_by(values, "prep_stop", RACES)),
    }


def _stis(values: Values) -> dict[str, Any]:
    infections = [(pathogen, site) for site in SITES for pathogen in PATHOGENS]
    intervals = values["yearly_screening_interval"], values["high_risk_screening_interval"]
    high_risk_coverage = _by(values, "high_risk_screening_hiv", HIV_STATUS)
    return {
        "initial_sti": [values[f"initial_{pathogen}_{site}"] for pathogen, site in infections],
        "symptoms": [values[f"{pathogen}_symptoms_{site}"] for pathogen, site in infections],
        "sti_duration": [values[f"{pathogen}_duration"] for pathogen in PATHOGENS],
        "symptomatic_hazard": hazard(_by(values, "treatment_symptomatic", PATHOGENS)),
        "diagnosed_hazard": hazard(_by(values, "treatment_diagnosed", PATHOGENS)),
        "prep_treatment_hazard": hazard(values["prep_sti_treatment"]),
        "screening_interval": [NEVER - LONG_AGO, *map(math.ceil, intervals)],  # by programme
        "yearly_coverage": _by(values, "yearly_screening_hiv", HIV_STATUS),
        "high_risk_coverage": high_risk_coverage,
        "rectal_share": _by(values, "rectal_screening_hiv", HIV_STATUS),
        "top_eligibility": HIGH_RISK if high_risk_coverage.any() else ACTIVE,
    }


def _transmission(values: Values) -> dict[str, Any]:
    """`sti_chance` is by [pathogens in the insertive urethra, those in the receptive rectum]."""
    urethral = np.array([values[f"{pathogen}_transmission"] for pathogen in PATHOGENS])
    rectal = _with_odds_ratio(urethral, values["rectal_odds_ratio"])
    has = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])  # [mask, pathogen]
    gives, takes = has[:, None], has[None, :]
    bare = gives * (1 - takes) * rectal + takes * (1 - gives) * urethral
    covered = [_with_odds_ratio(bare, ratio) for ratio in _condom_odds_ratios(values, "sti")]

    def cofactor(name: str) -> np.ndarray:
        return values[name] ** np.array([0, 1, 1, 1 + values["second_cofactor_weight"]])

    # The source's infections count at either site; the exposed man's, at the site exposed.
    in_rectum, in_urethra = np.divmod(np.arange(16), 4)
    source = cofactor("source_cofactor")[in_rectum | in_urethra]
    hiv_cofactor = np.zeros((32, 32))  # 0 unless just one has HIV: the masks from 16 up
    hiv_cofactor[16:, :16] = np.outer(source, cofactor("rectal_cofactor")[in_rectum])
    hiv_cofactor[:16, 16:] = np.outer(cofactor("urethral_cofactor")[in_urethra], source)
    any_sti = np.tile(1 - (1 - bare).prod(axis=-1)[np.ix_(in_urethra, in_rectum)], (2, 2))
    return {
        "sti_chance": [bare, *covered],  # [no condom, or 1 + insertive race, ., ., pathogen]
        # These two are by [the insertive man's mask of infections, the receptive man's].
        "any_sti_chance": any_sti.astype(np.float32),
        "hiv_cofactor": hiv_cofactor.astype(np.float32),
        "hiv_condom": [1, *_condom_odds_ratios(values, "hiv")],
        "hiv_scale": _by(values, "hiv_scale", RACES),
        # By the site that the infected man uses: if he is insertive, the other is receptive.
        "hiv_chance": _by(values, "hiv_transmission", ("receptive", "insertive")),
        "hiv_suppressed_chance": values["hiv_transmission_suppressed"],
        "hiv_load_slope": math.log(values["hiv_load_ratio"]),
    }


def _with_odds_ratio(probability: np.ndarray, ratio: float) -> np.ndarray:
    return probability * ratio / np.maximum(1 - probability + probability * ratio, 1e-300)


def _condom_odds_ratios(values: Values, infection: str) -> np.ndarray:
    """By the insertive man's race. A condom that fails protects no less than none."""
    failure = _by(values, f"{infection}_condom_failure", RACES)
    return 1 - np.maximum(values[f"{infection}_condom_efficacy"] - failure, 0)


def _regression(values: Values, name: str) -> np.ndarray:
    """One record of a regression's coefficients, with 0 for any term that it lacks."""
    black_other, hispanic_other, hispanic, white_other, white = _by(values, name, RACE_PAIRS)
    races = [
        [0, black_other, black_other],
        [hispanic_other, hispanic, hispanic_other],
        [white_other, white_other, white],
    ]
    return as_record(
        by_races=values[f"{name}_intercept"] + values[f"{name}_city"] + np.array(races),
        **{term: values.get(f"{name}_{term}", 0.0) for term in _REGRESSION_TERMS},
    )
