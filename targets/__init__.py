"""What is to be matched, and with what error. The bundled target tables are here too."""

from targets.kinds import KINDS
from targets.label import Label
from targets.observation_model import ObservationModel
from targets.target import ROLES, Target

__all__ = ["KINDS", "ROLES", "Label", "ObservationModel", "Target"]
