"""A slow, plain twin: the appendix's equations, compartment by compartment, under its symbols.

It shares no code with the model. X[z], A[z] and Y[x, y, z] each end in the axes [race, age].
"""

from itertools import product

import numpy as np

CD4 = ("over_500", "350_500", "200_350", "under_200")
SPVL = ("low", "medium", "high", "highest")
TYPES = ("regular", "casual", "commercial")
GROUPS = list(product(range(2), range(2)))
UNTREATED = [0, 1, 2, 3, 4, 9, 10]


def values(p, pattern, labels):
    return np.array([p[pattern.format(label)] for label in labels])


def by_group(p, name, young_ratio=1.0):
    return np.outer(values(p, name + "_{}", ("black", "white")), [young_ratio, 1])


def cut(p, lever):
    ratios = np.outer([1, p[f"{lever}_ratio_white"]], [p[f"{lever}_ratio_young"], 1])
    return np.clip(p[lever] * ratios, 0, 1)


def eligibility(year):
    if year < 1996:
        return np.zeros(4)
    if year < 1998 or year >= 2012 + 2 / 12:
        return np.ones(4)
    return np.array([0, 0, 1, 1] if 2001 + 1 / 12 <= year < 2009 + 11 / 12 else [0, 1, 1, 1])


def mixing(p, offered):
    rho = np.zeros((2, 2, 2, 2))
    race, age = p["own_race_share"], p["own_age_share"]
    for w, v in GROUPS:
        rho[w, v, w, v] += race * age
        rho[w, v, w, :] += race * (1 - age) * offered[w] / offered[w].sum()
        rho[w, v, :, v] += (1 - race) * age * offered[:, v] / offered[:, v].sum()
        rho[w, v] += (1 - race) * (1 - age) * offered / offered.sum()
    return rho


def force_of_infection(p, X, A, Y, protection):
    N = X.sum(0) + A.sum(0) + Y.sum((0, 1, 2))
    activity = np.outer([1, p["partner_ratio_white"]], [p["partner_ratio_young"], 1])
    activity = activity * (1 - cut(p, "partner_cut"))
    rho = mixing(p, activity * N)
    d1, d2 = p["infectiousness_acute"], p["infectiousness_under_200"]
    d6, dr = p["infectiousness_suppressed"], p["partial_suppression_weight"]
    h, lost = values(p, "infectiousness_{}", SPVL), cut(p, "suppression_cut")
    partners = [(0, X.sum(0)), (d1, A[:5].sum(0)), (d6 + dr * (d1 - d6), A[5])]
    for x, y in product(range(4), range(4)):
        d, treated = d2 if x == 3 else 1, Y[x, y, 6:9].sum(0)
        partners.append((d * h[y], Y[x, y, UNTREATED].sum(0) + lost * treated))
        partners.append(((d6 + dr * (d - d6)) * h[y], Y[x, y, 5]))
        partners.append((d6 * h[y], (1 - lost) * treated))
    escape = np.ones((2, 2))
    for (w, v), j in product(GROUPS, TYPES):
        beta = p["transmission_per_act"] * (1 - protection[w, v])
        beta *= 1 - p["condom_efficacy"] * p[f"condom_use_{j}"] * (1 - cut(p, "condom_cut")[w, v])
        beta *= 1 - p["circumcision_efficacy"] * p["circumcised_share"]
        Q = sum(men * (1 - d * beta) ** p[f"acts_{j}"] for d, men in partners) / N
        c = p[f"partners_{j}"] * activity[w, v]
        escape[w, v] *= np.prod(Q ** (c * rho[w, v]))
    return 1 - escape


def care(p, year, men, x):
    """Changes in states 0-4 by testing and linkage, and the men who start ART."""
    tau1, tau2, iota = testing(p, year)
    q, extra = p["linked_share"], p["campaign_test_rate"]
    epsilon = by_group(p, "linkage_rate")
    leaving = by_group(p, "care_dropout_ratio") * p["art_dropout_rate"]
    xi = p["art_start_rate"] * eligibility(year)[x] * (1 - cut(p, "art_start_cut"))
    psi = p[f"symptom_rate_{CD4[x]}"] * (year >= 1996) * (1 - cut(p, "art_start_cut"))
    tested = tau1 * men[1] + tau2 * men[2] + extra * men[:3].sum(0)
    d = np.zeros_like(men)
    d[0] = -men[0] * (psi + extra)
    d[1] = iota * men[2] - men[1] * (psi + tau1 + extra)
    d[2] = -men[2] * (psi + iota + tau2 + extra)
    d[3] = (1 - q) * tested + leaving * men[4] - men[3] * (psi + epsilon)
    d[4] = q * tested + epsilon * men[3] - men[4] * (psi + leaving + xi)
    return d, xi * men[4] + psi * men[:5].sum(0), psi


def testing(p, year):
    tau1 = by_group(p, "test_rate", p["test_ratio_young"]) * np.clip((year - 1985) / 19, 0, 1)
    tau2 = p["prep_test_rate"] * (1 - cut(p, "prep_testing_cut"))
    iota = by_group(p, "prep_dropout_rate", p["prep_dropout_ratio_young"])
    return tau1 * (1 - cut(p, "testing_cut")), tau2, iota


def mortality(p, x, y=2):
    off_art = p[f"death_rate_{CD4[x]}"] * p["death_ratio_set_point"] ** (y - 2)
    later = p[f"art_death_rate_{CD4[x]}"] * p["art_death_scale"]
    first, lost = later * p["art_death_ratio_year_1"], cut(p, "suppression_cut")
    second = np.interp(p["art_death_weight_year_2"], [0, 1], [later, first])
    alpha = np.full((11, 2, 2), off_art)
    alpha[5:9] = np.minimum([first, first, second, later], off_art)[:, None, None]
    alpha[6:9] = lost * off_art + (1 - lost) * alpha[6:9]
    return alpha


def turnover(p, men):
    mu = np.hstack([by_group(p, f"exit_rate_{age}")[:, :1] for age in ("young", "older")])
    return by_group(p, "ageing_rate") * men[..., :1] * [-1, 1] - mu * men


def entrants(p):
    young = values(p, "entrant_young_share_{}", ("black", "white"))
    race = np.array([[p["entrant_black_share"]], [1 - p["entrant_black_share"]]])
    return p["population"] * p["entry_rate"] * race * np.column_stack([young, 1 - young])


def derivative(p, year, X, A, Y):
    """dX, dA, dY, and the yearly infections and HIV deaths."""
    adherence = by_group(p, "prep_adherence", p["prep_adherence_ratio_young"])
    protection = p["prep_efficacy"] * adherence * (1 - cut(p, "prep_adherence_cut"))
    lambda1 = force_of_infection(p, X, A, Y, np.zeros((2, 2)))
    infected = X * [lambda1, lambda1, force_of_infection(p, X, A, Y, protection)]
    tau1, _, iota = testing(p, year)
    delta = p["prep_uptake"] * np.clip((year - 2012) / 8, 0, 1) * (1 - cut(p, "prep_start_cut"))
    onto_prep, never = delta * tau1 * X[1] - iota * X[2], p["never_tester_share"]
    dX = np.array([never * entrants(p), (1 - never) * entrants(p) - onto_prep, onto_prep])

    chi, zeta, phi = p["adherent_share"], p["reenrolment_rate"], p["art_dropout_rate"]
    later = phi * p["art_dropout_ratio_later"]
    second = np.interp(p["art_dropout_weight_year_2"], [0, 1], [later, phi])
    gamma_a, sigma0 = 1 / p["acute_years"], 12 / p["months_to_suppression_acute"]
    dA, acute_starts, _ = care(p, year, A, 0)
    dA[:3] += infected
    dA[5] = chi * acute_starts - A[5] * (sigma0 + phi)
    dA -= A * (gamma_a + mortality(p, 0)[:6])
    deaths = (A * mortality(p, 0)[:6]).sum(0)

    dY = np.zeros_like(Y)
    for x, y in product(range(4), range(4)):
        men = Y[x, y]
        theta_f = p[f"spvl_share_{SPVL[y]}"] * p[f"cd4_share_{CD4[x]}_{SPVL[y]}"]
        sigma = 12 / p[f"months_to_suppression_{SPVL[y]}"]
        eta = 1 / (1 - 1 / sigma)
        d, starts, psi = care(p, year, men, x)
        starts = starts + psi * men[10]
        d[4] += zeta * men[10]
        d[5] = chi * starts - men[5] * (sigma + phi)
        d[6] = sigma0 * theta_f * A[5] + sigma * men[5] - men[6] * (eta + phi)
        d[7] = eta * men[6] - men[7] * (1 + second)
        d[8] = men[7] - men[8] * later
        d[9] = (1 - chi) * (starts + theta_f * acute_starts) - men[9] * phi
        d[10] = phi * (men[5] + men[6] + men[9] + theta_f * A[5]) + second * men[7] + later * men[8]
        d[10] -= men[10] * (psi + zeta)
        d[:6] += gamma_a * theta_f * A
        dY[x, y] += d - mortality(p, x, y) * men
        deaths += (mortality(p, x, y) * men).sum(0)
        if x < 3:
            declining = men[UNTREATED] / p[f"years_{CD4[x]}_{SPVL[y]}"]
            dY[x, y, UNTREATED] -= declining
            dY[x + 1, y, UNTREATED] += declining
    dX += turnover(p, X) - infected
    return dX, dA + turnover(p, A), dY + turnover(p, Y), infected.sum(0), deaths
