"""Our packages have everyday names, which a user's own files may have too."""

import importlib.util
import sys
from pathlib import Path

from calib.errors import CalibError


def refuse_name_clashes(packages: tuple[str, ...] = ("priors", "targets")) -> None:
    """Say so if importing one of our packages would get a file of the user's instead."""
    for package in packages:
        origin = _origin(package)
        if (
            origin
            and Path(origin).resolve().parent != Path(__file__).resolve().parents[1] / package
        ):
            raise CalibError(
                f'{origin} hides calib\'s own package "{package}" from Python. Rename it (to '
                f"my_{package}, say) and start Python again, or use the command `calib run`, "
                "which keeps the two apart."
            )


def _origin(package: str) -> str | None:
    if package in sys.modules:
        return getattr(sys.modules[package], "__file__", None)
    spec = importlib.util.find_spec(package)
    return spec.origin if spec else None
