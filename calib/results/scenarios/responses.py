"""From a sweep's runs to each output's mean at every point, and its meta-model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib.inference.records import Floats
from calib.inputs.ranges import Range
from calib.inputs.scenarios import REFERENCE
from calib.results.scenarios import meta_model
from calib.results.scenarios.effects import Comparison
from calib.results.scenarios.meta_model import MetaModel, Points
from targets import Label


class Response(NamedTuple):
    output: str
    measure: str  # as in a projection: percent_averted, averted or value
    points: Points  # those to fit, and then those to test
    model: MetaModel

    def without_effect(self, ranges: Sequence[Range]) -> list[str]:
        """The parameters for which the meta-model shows no clear effect."""
        if not self.model.terms:
            return []
        return [each.name for i, each in enumerate(ranges) if not self.model.matters(i)]


def responses(
    comparison: Comparison, ranges: Sequence[Range], values: Floats, fitted: int
) -> dict[str, Response]:
    """By output. `values` has a row for each scenario, of which the first are `fitted`."""
    found = {}
    for label in comparison.labels:
        measure, estimates, errors = _measured(comparison, label)
        points = Points(values, estimates, errors)
        first = Points(*(each[:fitted] for each in points))
        fresh = Points(*(each[fitted:] for each in points))
        model = meta_model.fit(ranges, first, fresh, comparison.sample.effective_number)
        found[str(label)] = Response(str(label), measure, points, model)
    return found


def _measured(comparison: Comparison, label: Label) -> tuple[str, Floats, Floats]:
    """An event is measured against the reference, and any other output as it is."""
    event, reference = comparison.events.get(label.name), comparison.values(REFERENCE, label)
    own = np.array([comparison.values(s, label) for s in comparison.plan.runs if s != REFERENCE])
    if event is None:
        measure, tops, bottom = "value", own, np.ones(len(reference))
    elif event.percent:
        measure, tops, bottom = "percent_averted", 100 * (reference - own), reference
    else:
        measure, tops, bottom = "averted", reference - own, np.ones(len(reference))
    estimates, errors = zip(
        *(comparison.sample.ratio_and_errors(t, bottom) for t in tops), strict=True
    )
    return measure, np.array(estimates), np.array(errors)
