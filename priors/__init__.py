"""What is believed about parameters before fitting. The bundled prior tables are here too."""

from priors.distribution import Distribution
from priors.families import FAMILIES
from priors.joint import JointPrior
from priors.prior import Prior
from priors.relations import Relations

__all__ = ["FAMILIES", "Distribution", "JointPrior", "Prior", "Relations"]
