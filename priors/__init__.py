"""What is believed about parameters before fitting. The bundled prior tables are here too."""

from priors.families import FAMILIES
from priors.joint import JointPrior
from priors.prior import Prior

__all__ = ["FAMILIES", "JointPrior", "Prior"]
