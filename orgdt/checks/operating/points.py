"""The verified AC point of least shortfall for one discrete state, by the quickest means that gives one."""

from orgdt import tuning
from orgdt.ac import Recovery, recover
from orgdt.ac.point import Dispatch
from orgdt.ac.recovery import verified
from orgdt.checks.operating.trial import least_short_dispatch
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.study import Study
from orgdt.runtime.clock import after, seconds_until


def best_point(study: Study, freedom: Freedom, topology: Topology, known: Dispatch | None, seconds: float) -> Recovery:
    """A `known` dispatch is kept if it works. On a large grid it is kept even if it falls short."""
    deadline, large = after(seconds), study.network.bus_count > tuning.MEDIUM_GRID
    if known is None and large:
        known = least_short_dispatch(study.network, freedom, topology)
    held = Recovery(None) if known is None else verified(study, freedom, topology, known)
    if held.point is not None and (large or held.point.meets_service):
        return held
    found = recover(study, freedom, topology, seconds=seconds_until(deadline), near=known if large else None)
    return held if found.point is None and held.point is not None else found
