"""What AC recovery minimises: a price on the shortfall of each service row."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from orgdt.ac.point import Dispatch
from orgdt.arrays import Floats
from orgdt.grid.per_unit import Network

CRITICAL_WEIGHT = 1000.0  # M, of a shortfall below a critical service level
CRITICAL_WORTH = 30.0  # of critical load beyond the service levels, where other load is worth 1
_REACTIVE_WORTH = 0.01  # so reactive load is served wherever that costs next to no real load
_HELD_PRICE = 1000.0
_SAME_COST = 1e-4  # per unit of other load: within the solvers' tolerances


@dataclass(frozen=True, eq=False)
class Aim:
    """The arrays are by row of `network.service`."""

    network: Network
    prices: Floats
    allowed: Floats  # a shortfall that costs nothing
    held: int = 0  # so many of the first rows are to be met, whatever that costs the others

    @classmethod
    def least_short(cls, network: Network) -> "Aim":
        """In a plan that is the least loss."""
        prices = [
            row.weight if network.one_fraction else CRITICAL_WEIGHT if row.critical else 1.0 for row in network.service
        ]
        return cls(network, np.array(prices), np.zeros(len(prices)))

    @classmethod
    def most_served(cls, network: Network, short: Floats | None = None) -> "Aim":
        """No service level is to be missed by more than `short`. Without that, the levels are only preferred."""
        valued = with_load_valued(network)
        prices, allowed = np.array([row.weight for row in valued.service]), np.zeros(len(valued.service))
        if short is None:
            return cls(valued, prices, allowed)
        prices[: len(short)], allowed[: len(short)] = _HELD_PRICE, short
        return cls(valued, prices, allowed, held=len(short))

    def cost(self, dispatch: Dispatch, first_row: int = 0) -> float:
        rows = self.network.service
        served = np.array([(dispatch.served_q if row.reactive else dispatch.served_p)[row.buses].sum() for row in rows])
        short = np.maximum([row.required for row in rows] - self.allowed - served, 0)
        return float(self.prices[first_row:] @ short[first_row:])

    def prefers(self, one: Dispatch | None, other: Dispatch | None) -> bool:
        """Of two that meet the rows that are held. Any point is better than none."""
        if one is None or other is None:
            return one is not None
        return self.cost(one, self.held) < self.cost(other, self.held) - _SAME_COST


@lru_cache(maxsize=4)  # the quick flow keeps one Newton system for each network
def with_load_valued(network: Network) -> Network:
    """With four more service rows, which ask for all the load. Each row is weighted by what its load is worth."""
    levels = [replace(row, weight=CRITICAL_WORTH if row.critical else 1.0) for row in network.service]
    whole = (replace(row, share=1.0, weight=_REACTIVE_WORTH if row.reactive else row.weight) for row in levels[:4])
    return replace(network, service=(*levels, *whole), usual=network.usual and with_load_valued(network.usual))
