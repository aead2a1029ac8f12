"""The care continuum of a run: surveillance, or a straight path from it to a scenario's goals."""

from collections.abc import Mapping

import numpy as np

from simulator.national import continuum


def care_at(values: Mapping[str, float], dates: np.ndarray) -> np.ndarray:
    """CARE by [date, group]. It depends on the date alone, so a restart cannot bend the path."""
    first, last = values["goal_from_year"] + 1, values["goal_by_year"] + 1
    if last <= first:
        raise ValueError("goal_by_year must be later than goal_from_year")
    care = continuum.at(continuum.PATH2, dates)
    if not any(values[f"goal_{name}"] for name in ("diagnosed", "linked", "suppressed")):
        return care
    later = dates > first
    progress = np.minimum((dates[later, None] - first) / (last - first), 1)
    usual = care[later]
    levels, origins = _levels(usual), _levels(continuum.at(continuum.PATH2, np.array([first])))
    for name, origin in origins.items():
        if goal := values[f"goal_{name}"]:
            levels[name] = origin + progress * (goal - origin)
    # Retention makes up the difference, since some on ART cannot be suppressed at any effort.
    rest = levels["diagnosed"] * (1 - levels["suppressed"])
    in_care = 1 - usual["undiagnosed"] - usual["out_of_care"] - usual["suppressed"]
    care["undiagnosed"][later] = 1 - levels["diagnosed"]
    care["out_of_care"][later] = np.maximum(rest - in_care, 0)
    care["untreated"][later] = usual["untreated"] * np.minimum(rest / in_care, 1)
    care["suppressed"][later] = levels["diagnosed"] * levels["suppressed"]
    care["linked"][later] = levels["linked"]
    return care


def _levels(care: np.ndarray) -> dict[str, np.ndarray]:
    diagnosed = 1 - care["undiagnosed"]
    return {
        "diagnosed": diagnosed,
        "linked": care["linked"],
        "suppressed": care["suppressed"] / diagnosed,
    }
