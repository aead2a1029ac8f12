"""Inside a worker: going on from a saved state, stretch by stretch, and saving the last state."""

import functools
import inspect
import io
import zipfile
from collections.abc import Collection, Mapping
from typing import Any

from calib.model.outputs import MalformedOutput, Outputs, flatten
from calib.model.records import Job
from calib.model.seeds import run_seed


def can_restart(model: Any) -> bool:
    """A simulation class may well have an `advance` that means something else."""
    advance = getattr(model, "advance", None)
    try:
        return callable(advance) and bool(inspect.signature(advance).bind({}, 0, None))
    except TypeError:
        return False


def advance(model: Any, job: Job) -> tuple[Outputs, bytes | None]:
    """Totals are added over the stretches; any other output keeps its latest value."""
    # Copies, so that a model which writes into its state cannot spoil the next job's.
    state = job.state and {name: array.copy() for name, array in _unpacked(job.state).items()}
    outputs: Outputs = {}
    for position, params in enumerate((job.params, *job.later)):
        # A model that seeds a generator in each call would otherwise repeat its noise.
        seed = run_seed(job.seed, position) if position else job.seed
        answer = model.advance(params, seed, state)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise MalformedOutput("The model's advance must return (outputs, state).")
        outputs = _joined(outputs, flatten(answer[0]), job.totals)
        state = answer[1]
    return outputs, _packed(state) if job.saves else None


def _joined(before: Outputs, now: Outputs, totals: Collection[str]) -> Outputs:
    sums = {
        label: before[label] + now[label] for label in now if label[0] in totals and label in before
    }
    return {**before, **now, **sums}


def _packed(state: object) -> bytes:
    """As `numpy.savez_compressed` would, but under any names."""
    import numpy as np

    if not (isinstance(state, Mapping) and state and all(isinstance(name, str) for name in state)):
        raise MalformedOutput("The model's state must be a dict from names to numpy arrays.")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, array in state.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                try:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
                except ValueError:
                    raise MalformedOutput(
                        f'"{name}" in the model\'s state is not a plain array of numbers or text. '
                        "Python objects are never stored."
                    ) from None
    return buffer.getvalue()


@functools.lru_cache(maxsize=1)  # the scenarios of one draw come in a row
def _unpacked(packed: bytes) -> dict[str, Any]:
    import numpy as np

    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        return dict(archive)
