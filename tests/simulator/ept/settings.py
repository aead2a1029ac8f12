"""Parameters that several tests share."""

from simulator.ept import model
from simulator.ept.parameters import SWITCHES


def every(prefix, value):
    names = [name for name in model.parameters if name.startswith(prefix)]
    assert names
    return dict.fromkeys(names, value)


INTENDED = dict.fromkeys(SWITCHES, 0)
NO_HABITS = {"always_condom_casual": 0, "always_condom_one_time": 0}
NO_STIS = {"initial_ng": 0, "initial_ct": 0}
NO_INFECTIONS = NO_STIS | {"initial_hiv": 0}
NO_SPREAD = every("ng_transmission", 0) | every("ct_transmission", 0) | every("hiv_transmission", 0)
NO_SYMPTOMS = every("ng_symptoms", 0) | every("ct_symptoms", 0)
NO_SCREENING = every("yearly_screening_hiv", 0)
