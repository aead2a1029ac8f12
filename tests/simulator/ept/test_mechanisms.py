"""Each mechanism changes a result by far more than chance does, against the run without it."""

import json
from functools import cache

import numpy as np
import pytest

from simulator.ept import model
from tests.simulator.ept.settings import NO_HABITS, NO_SCREENING, NO_STIS, NO_SYMPTOMS, every

BASE = {"population": 5000, "years": 1, "initial_ng": 0.05, "initial_ct": 0.05}
# Enough HIV infections for a change in one factor to show.
HIV = {"initial_hiv": 0.4, "hiv_transmission_receptive": 0.02, "art_start": 0} | NO_STIS
INSERTIVE_RISK = HIV | {"hiv_transmission_receptive": 0, "hiv_transmission_insertive": 0.02}
WITH_STIS = {"initial_ct": 0.4} | NO_SYMPTOMS | NO_SCREENING
ALL_KNOW = HIV | {"test_rate": 1, "never_tested": 0, "hiv_condom_odds_ratio": 0}
TOLD = ALL_KNOW | {"condom_diagnosed": 0, "condom_disclosed": 9} | every("disclosure", 0)
CONDOMS = dict.fromkeys(["condom_main", "condom_casual", "condom_one_time"], 9)
NO_CONDOMS = dict.fromkeys(CONDOMS, -50)
NO_MAIN = every("share_1_main", 0)
NO_CASUAL = {f"share_{main}_main_{casual}_casual": 0 for main in (0, 1) for casual in (1, 2)}
NO_CONTACTS = every("contacts_0", 0) | every("contacts_1", 0)
ONLY_CONTACTS = (
    {"acts_main": 0, "acts_casual": 0} | every("contacts_0", 0.5) | every("contacts_1", 0.5)
)
ON_ART = HIV | {"test_rate": 1, "never_tested": 0, "art_start": 1, "art_halt": 0}
EPT = {"ept_coverage": 1} | every("ept_provision", 1)
NO_PROVISION = {"ept_coverage": 1} | every("ept_provision", 0)

# Mechanism: what is measured, its least ratio of on to off (its greatest, if under 1),
# the parameters of both runs, and those that switch it off.
MECHANISMS = {
    "arrivals": ("men", 1.02, {}, {"arrival_rate": 0}),
    "mortality": ("men", 0.95, every("mortality", 0.2), every("mortality", 0)),
    "main partnerships": ("ng_infections", 1.15, {}, NO_MAIN),
    "casual partnerships": ("ng_infections", 1.5, {}, NO_CASUAL),
    "one-time contacts": ("ng_infections", 1.3, {}, NO_CONTACTS),
    "main acts": ("hiv_infections", 1.3, HIV, {"acts_main": 0}),
    "casual acts": ("hiv_infections", 1.3, HIV, {"acts_casual": 0}),
    "flips": ("hiv_infections", 1.15, HIV | {"share_versatile": 1, "flip": 1}, {"flip": 0}),
    "condoms against HIV": ("hiv_infections", 0.6, HIV | CONDOMS, {"hiv_condom_odds_ratio": 1}),
    "condoms against STIs": ("ng_infections", 0.7, CONDOMS, {"sti_condom_odds_ratio": 1}),
    **{
        f"{name} is used": (
            "hiv_infections",
            0.8,
            HIV | more | NO_CONDOMS | {name: 9, "hiv_condom_odds_ratio": 0},
            {name: -50},
        )
        for name, more in zip(CONDOMS, ({}, {}, ONLY_CONTACTS), strict=True)
    },
    **{
        f"{name} is a habit": (
            "hiv_infections",
            0.85,
            HIV | more | NO_HABITS | {name: 0.6},
            {name: 0},
        )
        for name, more in zip(NO_HABITS, ({"acts_main": 0}, ONLY_CONTACTS), strict=True)
    },
    "misdirected transmission": ("ng_prevalence", 0.8, {}, {"misdirected_transmission": 0}),
    "condoms after diagnosis": (
        "hiv_infections",
        0.85,
        ALL_KNOW | {"condom_disclosed": 0, "condom_diagnosed": 2},
        {"condom_diagnosed": 0},
    ),
    **{
        f"disclosure {name}": (
            "hiv_infections",
            0.85,
            TOLD | more | {f"disclosure_{name}": 1},
            {f"disclosure_{name}": 0},
        )
        for name, more in (
            ("main", {"acts_casual": 0, "main_duration": 10}),
            ("casual", {"acts_main": 0}),
            ("one_time", ONLY_CONTACTS),
            ("on_diagnosis", {}),
        )
    },
    "viral load": ("hiv_infections", 1.3, HIV | {"load_set_point": 5.5}, {"hiv_load_ratio": 1}),
    "acute stage": ("hiv_infections", 1.08, HIV, {"acute_odds_ratio": 1}),
    "circumcision": ("hiv_infections", 0.7, INSERTIVE_RISK, {"circumcised": 0}),
    "one CCR5 mutation": (
        "hiv_infections",
        0.6,
        HIV | {"ccr5_heterozygous": 0.9},
        every("ccr5_h", 0) | {"ccr5_heterozygous_odds_ratio": 0.3},
    ),
    "two CCR5 mutations": (
        "hiv_infections",
        0.6,
        HIV | {"ccr5_homozygous": 0.5},
        {"ccr5_homozygous": 0},
    ),
    "rectal cofactor": ("hiv_infections", 1.15, HIV | WITH_STIS, {"rectal_cofactor": 1}),
    "urethral cofactor": (
        "hiv_infections",
        1.2,
        INSERTIVE_RISK | WITH_STIS | {"urethral_cofactor": 3},
        {"urethral_cofactor": 1},
    ),
    "source cofactor": (
        "hiv_infections",
        1.2,
        HIV | WITH_STIS | {"source_cofactor": 3},
        {"source_cofactor": 1},
    ),
    "HIV testing": ("hiv_infections", 0.5, ON_ART, {"test_rate": 0}),
    "men who never test": (
        "hiv_infections",
        1.5,
        ON_ART | {"never_tested": 0.5},
        {"never_tested": 0},
    ),
    "test window": ("hiv_infections", 1.5, ON_ART | {"test_window": 300}, {"test_window": 0}),
    "ART": ("hiv_infections", 0.5, ON_ART, {"art_start": 0}),
    "halting ART": ("hiv_infections", 1.5, ON_ART | {"art_halt": 0.1}, {"art_halt": 0}),
    "restarting ART": (
        "hiv_infections",
        0.7,
        ON_ART | {"art_halt": 0.1, "art_restart": 0.5},
        {"art_restart": 0},
    ),
    "partial suppression": (
        "hiv_infections",
        1.5,
        ON_ART | {"full_suppression": 0},
        {"full_suppression": 1},
    ),
    "death from AIDS": (
        "hiv_prevalence",
        0.8,
        HIV | {"aids_onset_untreated": 30, "aids_duration": 10},
        {"aids_duration": 10_000},
    ),
    **{
        f"{pathogen} {mechanism}": (f"{pathogen}_{measured}", ratio, {}, off)
        for pathogen in ("ng", "ct")
        for mechanism, measured, ratio, off in (
            ("at the urethra", "infections", 2, {f"{pathogen}_transmission_urethral": 0}),
            ("at the rectum", "infections", 2, {f"{pathogen}_transmission_rectal": 0}),
            ("clearance", "prevalence", 0.75, {f"{pathogen}_duration": 10_000}),
            ("symptoms", "prevalence", 0.75, every(f"{pathogen}_symptoms", 0)),
            ("care for symptoms", "prevalence", 0.75, {f"treatment_symptomatic_{pathogen}": 0}),
        )
    },
    "screening of HIV-negative men": (
        "ct_prevalence",
        0.8,
        NO_SYMPTOMS | {"yearly_screening_interval": 13},
        {"yearly_screening_hiv_negative": 0},
    ),
    "screening of diagnosed men": (
        "ct_tested_hiv_positive",
        1.5,
        NO_STIS | {"years": 2},
        {"yearly_screening_hiv_positive": 0},
    ),
    "screening at high risk": (
        "sti_screens",
        1.3,
        every("high_risk_screening_hiv", 1),
        every("high_risk_screening_hiv", 0),
    ),
    "screening only the active": (
        "sti_screens",
        0.85,
        {"active_lookback": 1} | NO_CASUAL | NO_CONTACTS | {"years": 3},
        {"active_lookback": 500},
    ),
    "treatment after a test": (
        "ct_prevalence",
        0.8,
        NO_SYMPTOMS | {"yearly_screening_interval": 13},
        {"treatment_diagnosed": 0},
    ),
    "EPT coverage": ("sti_infections", 0.7, EPT, {"ept_coverage": 0}),
    "EPT eligibility": (
        "index_patients",
        0.7,
        NO_MAIN
        | NO_CASUAL
        | every("ng_transmission", 0)
        | every("ct_transmission", 0)
        | {"ept_index_lookback": 2, "ept_index_by_age": 0},
        {"ept_index_lookback": 10_000},
    ),
    "EPT window": ("partners_eligible", 1.3, NO_PROVISION, {"ept_window": 0}),
    "EPT provision": ("sti_infections", 0.7, EPT, every("ept_provision", 0)),
    "EPT uptake": ("sti_infections", 0.7, EPT, every("ept_uptake", 0)),
    "EPT success for ng": ("ng_infections", 0.7, EPT, {"ept_success_ng": 0}),
    "EPT success for ct": ("ct_infections", 0.85, EPT | {"initial_ng": 0}, {"ept_success_ct": 0}),
}


@cache
def outputs(params):
    return [model(BASE | json.loads(params), seed) for seed in range(2)]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_switching_it_off_matters(mechanism):
    name, limit, both, switch = MECHANISMS[mechanism]
    on, off = (
        np.mean([run[name] for run in outputs(json.dumps(params, sort_keys=True))])
        for params in (both, both | switch)
    )
    assert on > limit * off if limit > 1 else on < limit * off
