"""Drawing an age at death from a life table."""

import numpy as np

from simulator.core.jit import inline_kernel
from simulator.core.streams import Stream, exponential


@inline_kernel
def age_at_exit(stream: Stream, hazards: np.ndarray, band_weeks: int, age: int) -> int:
    """Weeks from entry to death, which is at `age` or later, or else to the end of the table.

    `hazards` are weekly, for equal bands of age.
    """
    hazard_left = exponential(stream)
    while age < len(hazards) * band_weeks:
        band = age // band_weeks
        hazard, weeks = hazards[band], (band + 1) * band_weeks - age
        if hazard_left < hazard * weeks:
            return age + int(hazard_left / hazard)
        age, hazard_left = age + weeks, hazard_left - hazard * weeks
    return age
