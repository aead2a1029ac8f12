"""HIV on an evolving network in the United States, with a second infection in compartments too.

The mixed agent-based compartmental (MAC) model of Gopalappa, Balasubramanian and Haas.
"""

from collections.abc import Mapping

from simulator.mac.outputs import OUTPUTS, PROJECTION, Outputs
from simulator.mac.parameters import PARAMETERS
from simulator.mac.simulation import Simulation


class _Mac:
    description = "HIV on an evolving network in the US, with a second, hypothetical infection"
    revision = "3"  # raise it whenever the distribution of results changes
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION

    def __call__(self, params: Mapping[str, float], seed: int) -> Outputs:
        return Simulation(params, seed).run()


model = _Mac()
