"""The fields with which each network model begins its record of a man."""

import numpy as np

from simulator.core.calendars import WEEK
from simulator.network.partnerships import PARTNER_FIELDS

MAN_FIELDS = [
    ("insertivity", np.float32),
    # His factor in the odds of HIV passing, by the site he uses: see exposures.py.
    ("hiv_odds", np.float32, (2,)),
    *PARTNER_FIELDS,
    ("alive", np.bool_),
    ("entered", WEEK),  # his birthday at the age of entry
    ("dies", WEEK),
    ("last_parting", WEEK),  # the last week with an ended partner, one-time ones included
    ("previous_parting", WEEK),  # and with the one before
    ("last_sti_test", WEEK),  # for both pathogens, at a screen or with symptoms
]
