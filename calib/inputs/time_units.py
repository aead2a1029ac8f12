"""A correlation is per unit of time, so a correlated series must keep to one."""

from collections import defaultdict
from collections.abc import Sequence

from calib.errors import InputError
from calib.inputs.campaign import TargetRow
from targets import Target
from targets.label import places_in_time


def check_time_units(targets: Sequence[Target], rows: Sequence[TargetRow]) -> None:
    series = defaultdict(list)
    for target, row in zip(targets, rows, strict=True):
        if target.correlation is not None:
            series[target.name, target.strata].append((target, row))
    for members in series.values():
        places = places_in_time([target.time for target, _ in members])
        for place, (target, row) in zip(places, members, strict=True):
            if place.unit != places[0].unit:
                raise InputError(
                    f"{row}: {target.label} is timed in {place.unit}, but {members[0][0].label} in "
                    f"{places[0].unit}. A correlation needs one unit of time along a series."
                )
