"""The targets' errors in words, where a kind's name does not say all."""

from collections import defaultdict
from collections.abc import Sequence

from calib import wording
from targets import Target

_NOUNS = {"df": "degrees of freedom", "correlation": "serial correlation"}


def error_text(target: Target) -> str:
    """The same for all rows of an output that got their errors in one way."""
    return ", ".join([target.kind, *_additions(target)])


def additions(targets: Sequence[Target]) -> list[str]:
    """Sentences for a methods paragraph."""
    outputs: dict[str, dict[str, None]] = defaultdict(dict)
    for target in targets:
        if parts := _additions(target):
            outputs[wording.listing(parts, len(parts))][target.name] = None
    return [
        f"Targets of {wording.listing(names, 10)} had {parts}." for parts, names in outputs.items()
    ]


def fitted_priors(targets: Sequence[Target]) -> list[str]:
    return list(dict.fromkeys(name for target in targets for _, name in target.fitted))


def _additions(target: Target) -> list[str]:
    fitted = dict(target.fitted)
    parts = [f"fitted {_NOUNS.get(field, field)} ({name})" for field, name in fitted.items()]
    if target.discrepancy is not None and "discrepancy" not in fitted:
        parts.append("model discrepancy added in quadrature")
    if target.correlation is not None and "correlation" not in fitted:
        parts.append(f"serial correlation {wording.given(target.correlation)}")
    return parts + [f"the {target.pool} over a period"] * bool(target.pool)
