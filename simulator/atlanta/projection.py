"""What `calib project` reports for the Atlanta model, as the paper defines it."""

from simulator.atlanta.outputs import OUTPUTS
from simulator.atlanta.parameters import PARAMETERS

_TOTALS = [name for name, text in OUTPUTS.items() if "over the stretch run" in text]

PROJECTION = {
    "years": 10,
    "totals": [*_TOTALS, *(f"yearly_{name}" for name in _TOTALS)],
    "reporting": {"yearly": 1},
    "series": {
        f"yearly_{name}_incidence": f"{name.upper()} per 100 person-years at risk"
        for name in ("hiv", "ng", "ct")
    },
    "events": {
        "hiv_infections": {
            "person_years": "hiv_person_years",
            "effort": "programme_tests",
            "treated_years": "prep_person_years",
            "treated_by": [name for name in PARAMETERS if name.startswith("prep_")],
            "cause": "NG and CT",
            # As in the authors' code, the effect on the man who transmits is kept.
            "without_cause": {"rectal_cofactor": 1, "urethral_cofactor": 1},
        },
        "ng_infections": {"person_years": "ng_person_years", "effort": "programme_tests"},
        "ct_infections": {"person_years": "ct_person_years", "effort": "programme_tests"},
    },
}
