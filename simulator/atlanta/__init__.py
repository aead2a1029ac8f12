"""HIV, gonorrhea and chlamydia among men who have sex with men in Atlanta (Jones et al. 2022)."""

from simulator.atlanta.epimodel import VECTORS
from simulator.atlanta.outputs import OUTPUTS
from simulator.atlanta.parameters import PARAMETERS
from simulator.atlanta.projection import PROJECTION
from simulator.atlanta.simulation import Simulation
from simulator.network.run import NetworkModel


class _Atlanta(NetworkModel):
    description = "HIV, gonorrhea and chlamydia on three sexual networks of men in Atlanta"
    revision = str(Simulation.revision)
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION
    epimodel_vectors = VECTORS
    simulation = Simulation


model = _Atlanta()
