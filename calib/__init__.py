"""Bayesian calibration of epidemic simulators.

>>> import calib
>>> result = calib.run("campaign.toml")  # doctest: +SKIP
>>> result.summary()  # doctest: +SKIP
"""

import importlib
from typing import TYPE_CHECKING, Any

from calib.errors import CalibError, InputError

if TYPE_CHECKING:
    from calib.api import (
        ask,
        calibrate,
        compare,
        delete,
        import_runs,
        project,
        run,
        sensitivity,
        simulate,
        sweep,
        tell,
    )
    from calib.results.posterior.comparison import Comparison
    from calib.results.posterior.result import Result, load
    from calib.results.posterior.sensitivity import Sensitivity
    from calib.results.scenarios.projection import Projection
    from calib.results.scenarios.sweep import Sweep

__version__ = "0.2.0"
__all__ = [
    "CalibError",
    "Comparison",
    "InputError",
    "Projection",
    "Result",
    "Sensitivity",
    "Sweep",
    "__version__",
    "ask",
    "calibrate",
    "compare",
    "delete",
    "import_runs",
    "load",
    "project",
    "run",
    "sensitivity",
    "simulate",
    "sweep",
    "tell",
]
# Reading a result need not import what runs models. All else is from calib.api.
_HOMES = {
    "load": "calib.results.posterior.result",
    "Result": "calib.results.posterior.result",
    "Projection": "calib.results.scenarios.projection",
    "Sweep": "calib.results.scenarios.sweep",
}


def __getattr__(name: str) -> Any:
    """Imported on first use: every simulation worker imports this package, and needs none of it."""
    if name not in __all__:
        raise AttributeError(f"module 'calib' has no attribute '{name}'")
    from calib.clashes import refuse_name_clashes

    refuse_name_clashes()
    return getattr(importlib.import_module(_HOMES.get(name, "calib.api")), name)


def __dir__() -> list[str]:
    return list(__all__)
