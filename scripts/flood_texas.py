"""Adds an invented flood to a study of the synthetic Texas grid under Hurricane Ike, as a benchmark.

    python scripts/flood_texas.py texas-ike.json texas-flood.json --positions buses.csv

The buses that share a position become one substation. The water reaches the 40 that lie nearest to a rough outline
of the shore about Galveston Bay. It is deepest at the shore and near the landfall, and each storm has a surge of its
own. No elevation and no surge model is used, so the depths say nothing of any real place. Prices are invented too.
"""

import argparse
import csv
import math
import random
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from orgdt import Barrier, Instance, OrgdtError, Substation, read_instance, write_instance
from orgdt.grid.projection import Point, project
from orgdt.hazard.sampling import ABOUT_FLOODS, span_of

LANDFALL = (29.3, -94.7)
SHORES = (
    ((28.9, -95.35), LANDFALL, (29.68, -93.85)),  # the Gulf
    (LANDFALL, (29.5, -94.93), (29.68, -94.98), (29.76, -94.7), (29.55, -94.7)),  # the bay
)
SURGE_M, MILES_INLAND, MILES_ALONG = 3.0, 12.0, 80.0  # over each distance the depth falls by a factor of e
WITHSTANDS_M, DEEPEST_M = 0.3, 3.9
BARRIER_PRICES = {1.0: 1_200_000, 2.5: 3_000_000, 4.0: 6_000_000}  # by height, for a substation of one bus
FURTHER_BUS = 0.25  # of that price


def miles_to_shore(place: Point) -> float:
    def to_leg(start: complex, end: complex) -> float:
        return abs(start + (end - start) * min(max((-start / (end - start)).real, 0), 1))

    shores = ([complex(*project(corner, place)) for corner in shore] for shore in SHORES)
    return min(to_leg(*leg) for shore in shores for leg in pairwise(shore))


def usual_depth(place: Point) -> float:
    return SURGE_M * math.exp(
        -miles_to_shore(place) / MILES_INLAND - math.hypot(*project(place, LANDFALL)) / MILES_ALONG
    )


def flooded(study: Instance, places: dict[str, Point], count: int, seed: int) -> Instance:
    sites: dict[Point, list[str]] = {}
    for bus in study.buses:
        sites.setdefault(places[bus.id], []).append(bus.id)
    names = {place: f"sub-{sites[place][0]}" for place in sorted(sites, key=usual_depth, reverse=True)[:count]}
    substations = []
    for place, name in names.items():
        size = 1 + FURTHER_BUS * (len(sites[place]) - 1)
        barriers = tuple(Barrier(height_m=height, cost=size * price) for height, price in BARRIER_PRICES.items())
        substations.append(Substation(id=name, withstands_m=WITHSTANDS_M, barriers=barriers))
    draw, scenarios = random.Random(seed).random, []
    for scenario in study.scenarios:
        surge = 0.5 + draw()
        depths = {name: usual_depth(place) * surge * (0.7 + 0.6 * draw()) for place, name in names.items()}
        scenarios.append(replace(scenario, flood_m={name: round(min(m, DEEPEST_M), 2) for name, m in depths.items()}))
    return replace(
        study,
        name=f"{study.name}-flood",
        buses=tuple(
            replace(bus, latitude=places[bus.id][0], longitude=places[bus.id][1], substation=names.get(places[bus.id]))
            for bus in study.buses
        ),
        substations=tuple(substations),
        scenarios=tuple(scenarios),
        assumptions=(
            *study.assumptions,
            f"{ABOUT_FLOODS}{span_of([one.id for one in scenarios])} are invented, with seed {seed}, at {len(names)} "
            "substations near the shore.",
            f"The barriers and their prices are invented, as is the {WITHSTANDS_M:g} m that a substation withstands.",
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance", type=Path, help="Texas, with its storms")
    parser.add_argument("out", type=Path)
    parser.add_argument("--positions", type=Path, help="a CSV of bus, latitude, longitude (default: the instance's)")
    parser.add_argument("--substations", type=int, default=40, help="how many the water reaches (default: 40)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        study = read_instance(arguments.instance)
        places = {bus.id: (bus.latitude, bus.longitude) for bus in study.buses if bus.latitude is not None}
        if arguments.positions is not None:
            with open(arguments.positions, newline="", encoding="utf-8-sig") as file:
                places = {row["bus"]: (float(row["latitude"]), float(row["longitude"])) for row in csv.DictReader(file)}
        if not study.scenarios or any(bus.id not in places for bus in study.buses):
            parser.error("the instance needs scenarios, and each bus a latitude and longitude; see --positions")
        write_instance(study := flooded(study, places, arguments.substations, arguments.seed), arguments.out)
    except (OrgdtError, OSError) as error:
        sys.exit(f"error: {error}")
    reached = [len(study.water(one)) for one in study.scenarios]
    deepest = max(depth for one in study.scenarios for depth in one.flood_m.values())
    print(
        f"Wrote {arguments.out}. A storm floods {min(reached)} to {max(reached)} substations, up to {deepest} m deep."
    )


if __name__ == "__main__":
    main()
