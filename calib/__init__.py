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
    from calib.results.posterior.result import Result, load
    from calib.results.scenarios.projection import Projection
    from calib.results.scenarios.sweep import Sweep

__version__ = "0.2.0.dev0"
__all__ = [
    "CalibError",
    "InputError",
    "Projection",
    "Result",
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

# Imported on first use: every simulation worker imports this package, and needs none of these.
_HOMES = {
    "run": "calib.api",
    "calibrate": "calib.api",
    "ask": "calib.api",
    "tell": "calib.api",
    "simulate": "calib.api",
    "compare": "calib.api",
    "sensitivity": "calib.api",
    "project": "calib.api",
    "Projection": "calib.results.scenarios.projection",
    "sweep": "calib.api",
    "delete": "calib.api",
    "import_runs": "calib.api",
    "Sweep": "calib.results.scenarios.sweep",
    "load": "calib.results.posterior.result",
    "Result": "calib.results.posterior.result",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'calib' has no attribute '{name}'")
    from calib.clashes import refuse_name_clashes

    refuse_name_clashes()
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
