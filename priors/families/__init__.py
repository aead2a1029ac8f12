"""The families of prior. A family is one class, listed in FAMILIES, over a row's numbers."""

from priors.families import continuous, dirichlet, discrete, from_scipy
from priors.families.family import Family

__all__ = ["FAMILIES", "Family", "named"]

FAMILIES: dict[str, type[Family]] = {
    "uniform": continuous.Uniform,
    "loguniform": continuous.LogUniform,
    "normal": continuous.Normal,
    "lognormal": continuous.Lognormal,
    "beta": continuous.Beta,
    "gamma": continuous.Gamma,
    "triangular": continuous.Triangular,
    "pert": continuous.Pert,
    "integer": discrete.Integer,
    "categorical": discrete.Categorical,
    "dirichlet": dirichlet.Dirichlet,
}


def named(name: str) -> type[Family]:
    if name.startswith(from_scipy.PREFIX):
        return from_scipy.FromScipy
    if name not in FAMILIES:
        raise ValueError(f'the distribution "{name}" is not one of {", ".join(FAMILIES)}')
    return FAMILIES[name]
