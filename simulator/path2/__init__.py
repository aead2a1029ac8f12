"""PATH 2.0: people with HIV in the United States, as agents (Gopalappa et al. 2017)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulator.core.arrays import Saved
from simulator.path2.outputs import OUTPUTS, PROJECTION
from simulator.path2.parameters import PARAMETERS
from simulator.path2.simulation import Simulation


class _Path2:
    description = "PATH 2.0: HIV in the United States from 2007, with only the infected as agents"
    revision = "2"  # raise it whenever the distribution of results changes
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION

    def __call__(self, params: Mapping[str, float], seed: int) -> dict[str, Any]:
        return Simulation(params, seed).run()

    def advance(
        self, params: Mapping[str, float], seed: int, state: Saved | None = None
    ) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Run `years` from a saved state, or from the end of 2006; return outputs and new state.

        The same seed and parameters go on exactly as an unbroken run would.
        """
        simulation = Simulation(params, seed, state)
        return simulation.run(), simulation.save()


model = _Path2()
