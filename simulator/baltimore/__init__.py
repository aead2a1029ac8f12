"""HIV among men who have sex with men in Baltimore (Mitchell 2021, Lancet HIV 8:e206)."""

from collections.abc import Mapping

import numpy as np

from simulator.baltimore.history import PROJECTION_START, calendar
from simulator.baltimore.outputs import OUTPUTS, PROJECTION, Outputs, measure
from simulator.baltimore.parameters import PARAMETERS
from simulator.baltimore.rates import people_in_1984
from simulator.baltimore.solver import solve, system_for
from simulator.baltimore.states import GROUPS, STATE_ROWS, cut
from simulator.core.arrays import Saved
from simulator.core.parameter import with_defaults


class _Baltimore:
    """Deterministic: the seed is accepted and has no effect."""

    description = (
        "HIV among MSM in Baltimore, with COVID-19 disruptions: "
        "published structure, reconstructed inputs"
    )
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION
    revision = "2"  # raise it whenever the results change

    def __call__(self, params: Mapping[str, float], seed: int) -> Outputs:
        return self.advance(params, seed)[0]

    def advance(
        self, params: Mapping[str, float], seed: int, state: Saved | None = None
    ) -> tuple[Outputs, Saved]:
        """Run from 1984 to the start of 2020 or, given a state, on from it for `years`."""
        params = with_defaults(PARAMETERS, params)
        if state is None:
            people, start, end = people_in_1984(params), 0.0, PROJECTION_START
        else:
            people, start = _restore(state)
            # Rounded, so that twelfths of a year add up to whole months.
            end = round(start + 12 * params["years"], 6)
        stretch = calendar(start, end)
        path = solve(system_for(params), people, stretch)
        lost = cut(params, "suppression")
        outputs = measure(path, stretch.months, params["yearly"] > 0, lost)
        return outputs, {"people": path[-1, :STATE_ROWS].copy(), "month": np.array([end])}


def _restore(state: Saved) -> tuple[np.ndarray, float]:
    if np.shape(state.get("people", ())) != (STATE_ROWS, GROUPS) or "month" not in state:
        raise ValueError("the saved state was not made by this version of the Baltimore model")
    return state["people"], float(state["month"].item())


model = _Baltimore()
