"""What is believed about parameters before fitting. The bundled prior tables are here too."""

from priors.prior import DISTRIBUTIONS, Prior

__all__ = ["DISTRIBUTIONS", "Prior"]
