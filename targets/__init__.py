"""What is to be matched, and with what error. The bundled target tables are here too."""

from targets.label import Label
from targets.target import KINDS, ROLES, Target

__all__ = ["KINDS", "ROLES", "Label", "Target"]
