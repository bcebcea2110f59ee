"""The loss an hour with some of the repairs made: a guess by the linear flow, or that of a verified AC point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats, Ints
from orgdt.checks.ladder import SharedLadder
from orgdt.checks.losses import Finish, Request, Run, operate
from orgdt.checks.operating.linear import LinearFlow, LinearPoint, LineGains, switched
from orgdt.formulation.freedom import flatten
from orgdt.runtime.clock import check_deadline, seconds_until
from orgdt.runtime.work import account, spend
from orgdt.search.restoration.outage import Moment, Outage

_WORK_A_REPAIR = 2e-6  # of laying out a timetable
_SWITCHING_TRIES = 2  # for each state that the search tries, where the design has switches or FACTS devices


class Meter(ABC):
    """Losses are in per unit of the load of the highest value, as in `checks.losses`."""

    def __init__(self, outage: Outage, deadline: float) -> None:
        self.outage, self.deadline = outage, deadline
        self._losses: dict[tuple[int, bool], float] = {}

    @abstractmethod
    def _measure(self, mended: int, weather: bool) -> float: ...

    def loss(self, mended: int, weather: bool) -> float:
        if (mended, weather) not in self._losses:
            check_deadline(self.deadline)
            self._losses[mended, weather] = self._measure(mended, weather)
        return self._losses[mended, weather]

    @property
    def lasting(self) -> float:
        """What is lost even when all is over."""
        return self.loss(self.outage.everything, False)

    def curve(self, moments: Sequence[Moment]) -> Iterator[float]:
        """An operation serves every later moment of the same weather, so the loss never rises within one."""
        least = {False: math.inf, True: math.inf}
        for _, mended, weather in moments:
            if least[weather]:
                least[weather] = min(least[weather], self.loss(mended, weather))
            yield least[weather]

    def excess(self, order: Sequence[int], most: float = math.inf) -> float:
        """The loss over time, beyond that which is `lasting`. It stops counting at `most`."""
        spend(_WORK_A_REPAIR * len(order))
        check_deadline(self.deadline)
        moments, total = self.outage.moments(order), 0.0
        for (now, then), loss in zip(pairwise(moments), self.curve(moments), strict=False):
            total += (then.hour - now.hour) * self.beyond_lasting(loss, now.weather)
            if total >= most and not then.weather:
                break
        return total

    def beyond_lasting(self, loss: float, weather: bool) -> float:
        """A storm that lowers the load can lose less than calm weather does."""
        return loss - self.lasting if weather else max(loss - self.lasting, 0.0)


class LinearMeter(Meter):
    def __init__(self, outage: Outage, deadline: float, flow: LinearFlow) -> None:
        super().__init__(outage, deadline)
        self._flow, self._watched = flow, np.zeros(0, dtype=int)
        small = outage.study.network.bus_count <= tuning.SMALL_GRID
        self._tries = tuning.LINEAR_SWITCHING[0] if small else _SWITCHING_TRIES * outage.has_devices

    def point(self, mended: int, weather: bool) -> LinearPoint:
        with account("linear flow"):
            point = self._flow.solve(self.outage.freedom(mended, weather), watched=self._watched)
            self._watched = point.binding
            return switched(point, self._tries)

    def _measure(self, mended: int, weather: bool) -> float:
        loss = self.point(mended, weather).total
        return loss * (loss > tuning.LEAST_LOSS)

    def promise(self, moment: Moment) -> Floats:
        """By repair that is still to be made, about what it would save an hour."""
        outage, point = self.outage, self.point(moment.mended, moment.weather)
        shed = outage.study.network.by_substation(point.solution.shed)
        return np.append(LineGains(point).close[outage.lines], shed[outage.yards]) * ~outage.mask(moment.mended)

    def idle(self, mended: int) -> Ints:
        """The mended lines that carry nothing."""
        lines = self.outage.lines
        unused = np.abs(self.point(mended, False).line_p[lines]) < tuning.LEAST_LOSS
        return np.flatnonzero(unused & self.outage.mask(mended)[: len(lines)])


class AcMeter(Meter):
    def __init__(self, linear: LinearMeter, ladder: SharedLadder) -> None:
        super().__init__(linear.outage, linear.deadline)
        self._ladder = ladder
        self.runs: dict[tuple[int, bool], Run] = {}

    def _measure(self, mended: int, weather: bool) -> float:
        outage = self.outage
        large = outage.study.network.bus_count > tuning.MEDIUM_GRID
        request = Request(
            flatten(outage.freedom(mended, weather)),
            Finish.REACHED if large else Finish.POLISHED,
            seconds=seconds_until(self.deadline),
            devices=outage.has_devices,
        )
        run = operate(self._ladder, request)
        check_deadline(self.deadline)  # a search that the time limit cut short would overstate the loss
        self.runs[mended, weather] = run
        return run.loss
