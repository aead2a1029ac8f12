"""Parameters and tables, turned into the monthly chances that the kernels read."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simulator.core.arrays import as_record
from simulator.core.jit import inline_kernel
from simulator.core.streams import Stream, hazard, uniform
from simulator.national import parameters as tables
from simulator.national.cohort import SALVAGE

Rules = Any


def make_rules(values: Mapping[str, float]) -> Rules:
    """`values` holds at least every name in `parameters.PARAMETERS`."""
    if values["mac_mortality"] not in (0, 1):
        raise ValueError(f"mac_mortality is {values['mac_mortality']:g}, but must be 0 or 1")
    ranges = {name: (values[f"{name}_low"], values[f"{name}_high"]) for name in tables.RANGES}
    for name, (low, high) in ranges.items():
        if low > high:
            raise ValueError(f"{name}_low is {low:g}, which is above {name}_high ({high:g})")
    deaths = values["hiv_death_scale"]
    by_regimen = values["rebound_ratio"] ** (np.arange(SALVAGE + 1)[:, None] - 1).clip(0)
    life_months = np.interp(
        np.arange(tables.LIFE_AGES[-1] + 1), tables.LIFE_AGES, tables.LIFE_MONTHS
    )
    return as_record(
        **ranges,
        salvage_load_rise=(values["salvage_load_rise"], values["salvage_load_rise_aids"]),
        acute_cd4_fall=values["acute_cd4_fall"],
        cd4_decline=np.array(tables.CD4_DECLINE) * values["cd4_decline_scale"] / 3,
        cd4_gain=np.array(tables.CD4_GAIN) * values["cd4_gain_scale"] / 3,
        illness=_monthly(tables.ILLNESS_PERCENT, 3, values["opportunistic_infection_scale"]),
        illness_kinds=np.array(tables.ILLNESS_KINDS) / sum(tables.ILLNESS_KINDS),
        mac_mortality=values["mac_mortality"] == 1,
        naive_death=_monthly(tables.NAIVE_DEATH_PERCENT, 3, deaths),
        treated_death=_monthly(tables.TREATED_DEATH_PERCENT, 60, deaths),
        mac_death=_monthly(tables.MAC_DEATH_PERCENT, 60, deaths),
        life_months=np.rint(life_months * values["life_expectancy_scale"]).astype(np.int64),
        regimen_failure=(1 - np.array(tables.REGIMEN_SUCCESS)) * values["regimen_failure_scale"],
        rebound=_monthly(tables.REBOUND_PERCENT, 12, values["rebound_scale"] * by_regimen),
        months_between_regimens=round(values["months_between_regimens"]),
        symptom_diagnosis_cd4=values["symptom_diagnosis_cd4"],
        return_soon=values["return_soon"],
        return_at_cd4_200=values["return_at_cd4_200"],
        recently_infected=values["recently_infected"],
    )


def _monthly(percent: Sequence[float] | np.ndarray, months: int, scale: Any) -> np.ndarray:
    """A risk over some months as a risk in one, by way of its rate."""
    return -np.expm1(-hazard(np.asarray(percent) / 100) * scale / months)


@inline_kernel
def band(value: float, edges: np.ndarray) -> int:
    """How many edges the value has reached."""
    reached = 0
    for index in range(len(edges)):
        reached += value >= edges[index]
    return reached


@inline_kernel
def between(stream: Stream, ends: np.ndarray) -> float:
    return ends[0] + uniform(stream) * (ends[1] - ends[0])
