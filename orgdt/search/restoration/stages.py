"""Chooses the moments of a timetable that are operated under AC. Between them, repairs count as not yet made."""

import numpy as np

from orgdt import tuning
from orgdt.search.restoration.meters import AcMeter, LinearMeter
from orgdt.search.restoration.outage import Moment

_MOST_ON_MEDIUM_GRID, _MOST_ON_LARGE_GRID = 20, 10


def verified_moments(moments: list[Moment], linear: LinearMeter, exact: AcMeter) -> list[Moment]:
    """Those from which the operation changes. Each has a run in `exact`, and the last one's holds for ever."""
    buses = linear.outage.study.network.bus_count
    if buses > tuning.SMALL_GRID:
        most = _MOST_ON_MEDIUM_GRID if buses <= tuning.MEDIUM_GRID else _MOST_ON_LARGE_GRID
        moments = _telling(moments, linear, exact, most)
    losses = list(exact.curve(moments))
    return [
        now
        for at, now in enumerate(moments)
        if not at or losses[at] < losses[at - 1] - tuning.LEAST_LOSS or now.weather != moments[at - 1].weather
    ]


def _telling(moments: list[Moment], linear: LinearMeter, exact: AcMeter, most: int) -> list[Moment]:
    """The first and the one at which the load is back, and then in turn whichever would lower the loss most."""
    hours, guess = np.array([one.hour for one in moments]), np.array(list(linear.curve(moments)))
    calm, last = sum(one.weather for one in moments), len(moments) - 1
    back = calm + int(np.argmin(guess[calm:]))
    chosen = {0, calm, back}
    if exact.loss(moments[back].mended, False):
        chosen.add(last)
    while len(known := sorted(chosen)) < most:
        losses = np.array(list(exact.curve([moments[at] for at in known])))
        # What AC adds to the linear flow's loss is taken to change evenly between the moments at which it is known.
        likely = guess + np.interp(hours, hours[known], losses - guess[known])
        before = np.searchsorted(known, np.arange(len(moments)), side="right") - 1
        until = np.append(hours[known], hours[last])[before + 1]
        gains = (losses[before] - np.maximum(likely, 0)) * (until - hours)
        gains[known] = 0.0
        if gains.max() <= tuning.LEAST_LOSS:
            break
        chosen.add(int(gains.argmax()))
    return [moments[at] for at in known]
