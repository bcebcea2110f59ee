"""A study's real load, and what one operating point leaves of it unserved."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.instance import Instance

SLIVER_MW = 0.005  # a bus that lacks no more than this is within the solvers' tolerance


@dataclass(frozen=True, eq=False)
class Loads:
    """By bus, after the study's load scale and any storm's own factor. A negative load counts as none."""

    instance: Instance
    scale: float

    @cached_property
    def mw(self) -> Floats:
        return self.scale * np.array([max(bus.load_mw, 0.0) for bus in self.instance.buses])

    @cached_property
    def critical(self) -> Bools:
        return np.array([bus.critical for bus in self.instance.buses], dtype=bool)

    @cached_property
    def zones(self) -> dict[str, Bools]:
        zone_of = np.array([bus.zone for bus in self.instance.buses], dtype=object)
        return {zone.id: zone_of == zone.id for zone in self.instance.zones}

    def losing(self, lost_mw: Mapping[str, float]) -> "Unserved":
        mw = np.zeros(len(self.mw))
        mw[[self.instance.bus_index[name] for name in lost_mw]] = list(lost_mw.values())
        return Unserved(self, mw)

    def serving(self, served_mw: Floats) -> "Unserved":
        lost = (self.mw - served_mw) * (self.mw > 0)
        return Unserved(self, lost * (lost > SLIVER_MW))


@dataclass(frozen=True, eq=False)
class Unserved:
    loads: Loads
    mw: Floats  # by bus, without the slivers

    @property
    def total_mw(self) -> float:
        return float(self.mw.sum())

    @property
    def critical_mw(self) -> float:
        return float(self.mw[self.loads.critical].sum())

    @property
    def buses(self) -> list[int]:
        """Those that lose any: the critical ones first, and then the most first."""
        return sorted(np.flatnonzero(self.mw).tolist(), key=lambda at: (not self.loads.critical[at], -self.mw[at]))

    def served_pct(self, zone: str | None = None) -> Floats:
        """Of the critical and of the other load; NaN where there is none."""
        among = True if zone is None else self.loads.zones[zone]
        groups = np.array([among & self.loads.critical, among & ~self.loads.critical])
        whole = groups @ self.loads.mw
        return np.asarray(100 * np.maximum(1 - groups @ self.mw / np.where(whole > 0, whole, np.nan), 0))
