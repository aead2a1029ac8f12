"""HIV, gonorrhea and chlamydia among men who have sex with men in Atlanta (Jones et al. 2022)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.atlanta.outputs import OUTPUTS
from simulator.atlanta.parameters import PARAMETERS
from simulator.atlanta.projection import PROJECTION
from simulator.atlanta.simulation import Saved, Simulation


class _Atlanta:
    description = "HIV, gonorrhea and chlamydia on three sexual networks of men in Atlanta"
    revision = "2"  # raise it whenever the distribution of results changes
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION

    def __call__(self, params: Mapping[str, float], seed: int) -> dict[str, Any]:
        return Simulation(params, seed).run()

    def advance(
        self, params: Mapping[str, float], seed: int, state: Saved | None = None
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Run `years` more from a saved state, or from the start; return outputs and new state.

        The same seed and parameters go on exactly as an unbroken run would. Another seed gives
        another future, and other parameters take effect in the first week.
        """
        simulation = Simulation(params, seed, state)
        return simulation.run(), simulation.save()


model = _Atlanta()
