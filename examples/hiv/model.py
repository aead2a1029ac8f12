"""A small deterministic model of HIV among the adults of a made-up country. All is assumed."""

import numpy as np
import pandas as pd

YEARS = range(1980, 2024)
STEPS_PER_YEAR = 4
TURNOVER = 1 / 35  # per year: adults are aged 15 to 49
AIDS_DEATH_RATE = 1 / 11  # per year, untreated
RISK_ON_ART = 0.1  # of transmission and of AIDS death, relative to untreated
FIRST_YEAR_OF_ART = 2004


def model(params, seed):
    adults = params["adults"]
    untreated, treated = params["first_prevalence"] * adults, 0.0
    rows = []
    for year in YEARS:
        uptake = params["art_uptake"] * np.clip((year - FIRST_YEAR_OF_ART + 1) / 10, 0, 1)
        infections = deaths = 0.0
        for _ in range(STEPS_PER_YEAR):
            prevalence = (untreated + treated) / adults
            # Those at most risk are infected first, so the rate falls as prevalence rises.
            rate = params["transmission_rate"] * np.exp(-params["heterogeneity"] * prevalence)
            new = rate * (untreated + RISK_ON_ART * treated) * (1 - prevalence) / STEPS_PER_YEAR
            starting = uptake * untreated / STEPS_PER_YEAR
            dying = AIDS_DEATH_RATE * np.array([untreated, RISK_ON_ART * treated]) / STEPS_PER_YEAR
            untreated += new - starting - dying[0] - TURNOVER * untreated / STEPS_PER_YEAR
            treated += starting - dying[1] - TURNOVER * treated / STEPS_PER_YEAR
            infections += new
            deaths += dying.sum()
        rows.append((year, (untreated + treated) / adults, infections, deaths, treated))
    columns = ["year", "prevalence", "new_infections", "aids_deaths", "on_art"]
    return pd.DataFrame(rows, columns=columns)
