"""Expedited partner therapy for gonorrhea and chlamydia among young men who have sex with men."""

from simulator.ept.outputs import OUTPUTS, PROJECTION
from simulator.ept.parameters import PARAMETERS
from simulator.ept.simulation import Simulation
from simulator.network.run import NetworkModel


class _PartnerTherapy(NetworkModel):
    description = "Expedited partner therapy for gonorrhea and chlamydia, with HIV, in men under 40"
    revision = str(Simulation.revision)
    parameters = PARAMETERS
    outputs = OUTPUTS
    projection = PROJECTION
    simulation = Simulation


model = _PartnerTherapy()
