"""Makes the shipped examples invented-coast and invented-winter, and the raster of flood depths.

    python scripts/build_invented_coast.py --out instances

The grid, its names, its prices, and its storms are all invented; only the coast that it lies on is real.
It needs the [flood] extra.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from orgdt import Barrier, Bus, Instance, Line, Link, Service, Substation, Zone, ZoneService, write_instance
from orgdt.grid.projection import middle, project
from orgdt.hazard.floods.flood import Flood, add_floods
from orgdt.hazard.floods.flood_file import read_flood
from orgdt.hazard.hurricanes import read_hurricane, sample_hurricanes
from orgdt.hazard.mapped import MappedStorm
from orgdt.hazard.plants import Weather
from orgdt.hazard.sampling import ABOUT_DAMAGE, sample_weather, span_of
from orgdt.hazard.storms import sample_scenarios
from orgdt.hazard.structures import Fragility

SHIPPED = Path(__file__).resolve().parent.parent / "instances"

# Latitude, longitude, MW of load and MW of generation, by substation.
SITES = {
    "Gull Point": (29.29, -94.82, 70, 0),
    "Westbeach": (29.20, -94.97, 25, 0),
    "Saltmarsh": (29.38, -94.94, 90, 160),
    "Oyster Bend": (29.25, -95.23, 35, 0),
    "Port Heron": (29.00, -95.38, 85, 0),
    "Bayside": (29.55, -95.05, 80, 0),
    "Tankfield": (29.73, -95.07, 110, 0),
    "Eastwick": (29.80, -94.66, 40, 0),
    "Riverbend": (29.18, -95.62, 45, 0),
    "Southgate": (29.50, -95.32, 95, 0),
    "Midtown": (29.76, -95.38, 220, 0),
    "Cedar Hill": (29.97, -95.10, 60, 0),
    "Westfield": (29.80, -95.72, 75, 0),
    "Prairie": (29.48, -95.78, 30, 650),
    "Pinewood": (30.15, -94.80, 25, 400),
    "Northfield": (30.10, -95.50, 50, 0),
    "High Plains": (30.22, -96.05, 0, 250),
}
FUELS = {
    "Saltmarsh": {"gas": 160},
    "Prairie": {"gas": 400, "coal": 250},
    "Pinewood": {"gas": 400},
    "High Plains": {"wind": 250},
}
BACKBONE = ("Prairie", "Southgate", "Midtown", "Northfield", "Pinewood")  # each has a 345 kV bus too
CRITICAL = ("Gull Point", "Port Heron", "Tankfield", "Midtown")
SHORE = ("Gull Point", "Westbeach", "Saltmarsh", "Oyster Bend", "Port Heron", "Bayside", "Tankfield", "Eastwick")
ROUTES = {
    345: "Prairie-Southgate, Prairie-Midtown, Southgate-Midtown, Midtown-Northfield, Northfield-Pinewood",
    138: "Saltmarsh-Gull Point, Gull Point-Westbeach, Westbeach-Oyster Bend, Oyster Bend-Port Heron, "
    "Port Heron-Riverbend, Riverbend-Prairie, Southgate-Oyster Bend, Southgate-Saltmarsh, Southgate-Bayside, "
    "Saltmarsh-Bayside, Bayside-Tankfield, Midtown-Tankfield, Tankfield-Eastwick, Eastwick-Pinewood, "
    "Pinewood-Cedar Hill, Cedar Hill-Tankfield, Northfield-Cedar Hill, Midtown-Westfield, Prairie-Westfield, "
    "Northfield-High Plains",
}
CANDIDATES = ("Riverbend-Southgate", "Westfield-Northfield")
# For a mile of line: r, x and b per unit, the rating, and the price of hardening.
CONDUCTORS = {138: (0.0005, 0.0036, 0.001, 250, 900_000), 345: (0.00005, 0.0005, 0.008, 900, 1_600_000)}
BUILD_PER_MILE, SITE_COST, MW_COST, NEW_MAX_MW = 2_200_000, 3_000_000, 1_100_000, 40
BARRIER_PRICES = {1.0: 1_500_000, 2.0: 3_200_000, 3.5: 6_500_000}  # by height
WITHSTANDS_M, REACTIVE_SHARE = 0.3, 0.25
CUSTOMERS_A_MW, WEATHERISE_A_MW = 150, 20_000

# The invented hurricane in three forms, each with its share of the raster's depths.
STORMS = (
    ({"strength": 0.85, "shift_miles": (25, 0), "per_year": 0.1, "hours": 48}, 0.4),
    ({"shift_miles": (-25, 0), "strength": 0.95, "per_year": 0.04, "hours": 72}, 0.8),
    ({"per_year": 0.02, "hours": 120}, 1.0),
)
# The water is deepest at each of these places, and is gone so many miles away.
SURGES = (((29.27, -94.80), 3.2, 28), ((29.68, -94.95), 1.8, 22), ((28.93, -95.30), 2.0, 16))
CELL_DEGREES, NORTH, WEST, ROWS, COLUMNS = 0.01, 30.405, -96.205, 160, 180


def buses() -> tuple[Bus, ...]:
    origin, made = middle([site[:2] for site in SITES.values()]), []
    for name, (latitude, longitude, load, generation) in SITES.items():
        x, y = (round(miles, 2) for miles in project((latitude, longitude), origin))
        zone = "Shore" if name in SHORE else None
        bare = Bus(
            id=name,
            name=name,
            kv=138,
            x=x,
            y=y,
            latitude=latitude,
            longitude=longitude,
            substation=name,
            zone=zone,
            v_min=0.94,
            v_max=1.06,
        )
        bus = replace(bare, critical=name in CRITICAL, load_mw=load, load_mvar=REACTIVE_SHARE * load)
        bus = replace(bus, customers=CUSTOMERS_A_MW * load or None)
        if name in CRITICAL:
            bus = replace(bus, site_cost=SITE_COST, mw_cost=MW_COST, new_max_mw=NEW_MAX_MW)
        plant: dict[str, Any] = {
            "gen_max_mw": generation,
            "gen_min_mvar": -generation / 2 or 0,
            "gen_max_mvar": generation / 2,
        }
        plant |= {"fuels": FUELS.get(name, {}), "weatherise_cost": WEATHERISE_A_MW * generation or None}
        made += [bus, replace(bare, id=f"{name} 345", kv=345, **plant)] if name in BACKBONE else [replace(bus, **plant)]
    return tuple(made)


def line(route: str, kv: int) -> Line:
    ends, suffix = route.split("-"), " 345" if kv == 345 else ""
    miles = round(math.hypot(*project(*(SITES[end][:2] for end in ends))), 1)
    r, x, b, rating, price = CONDUCTORS[kv]
    return Line(
        id=route + suffix,
        from_bus=ends[0] + suffix,
        to_bus=ends[1] + suffix,
        kv=kv,
        r=round(r * miles, 5),
        x=round(x * miles, 5),
        b=round(b * miles, 4),
        rating_mva=rating,
        length_miles=miles,
        build_cost=round(BUILD_PER_MILE * miles) if route in CANDIDATES else None,
        harden_cost=round(price * miles),
    )


def grid() -> Instance:
    lines = [line(route, kv) for kv, routes in ROUTES.items() for route in routes.split(", ")]
    transformers = [
        Line(id=f"{name} transformer", from_bus=f"{name} 345", to_bus=name, r=0.0005, x=0.02, rating_mva=500)
        for name in BACKBONE
    ]
    barriers = tuple(Barrier(height_m=height, cost=price) for height, price in BARRIER_PRICES.items())
    return Instance(
        name="invented-coast",
        base_mva=100,
        angle_limit_deg=20,
        phase_shift_limit_deg=30,
        facts_reactance_factor=0.5,
        service=Service(critical_p=0.99, critical_q=0.99, other_p=0.7, other_q=0.7),
        buses=buses(),
        lines=(*lines, *transformers, *(line(route, 138) for route in CANDIDATES)),
        scenarios=(),
        substations=tuple(
            Substation(id=name, withstands_m=WITHSTANDS_M, barriers=barriers * (name in SHORE)) for name in SITES
        ),
        zones=(Zone(id="Shore", service=ZoneService(other_p=0.5, other_q=0.5)),),
        links=(Link(id="Plains tie", from_bus="High Plains", to_bus="Westfield", max_mw=150, loss=0.03),),
        assumptions=(
            "This is an example. The grid is invented, with its names, loads, customers, fuels, positions and "
            "service levels.",
            f"The prices are invented: hardening costs ${CONDUCTORS[138][-1]:,} a mile at 138 kV and "
            f"${CONDUCTORS[345][-1]:,} at 345 kV, a new line ${BUILD_PER_MILE:,} a mile, a barrier "
            f"${min(BARRIER_PRICES.values()):,} to ${max(BARRIER_PRICES.values()):,}, and weatherising "
            f"${WEATHERISE_A_MW:,} a MW.",
        ),
    )


def write_raster(path: Path) -> None:
    def centimetres(row: int, column: int) -> int:
        place = (NORTH - (row + 0.5) * CELL_DEGREES, WEST + (column + 0.5) * CELL_DEGREES)
        metres = max(depth * (1 - math.hypot(*project(place, at)) / miles) for at, depth, miles in SURGES)
        return round(100 * max(metres, 0))

    depths = np.array([[centimetres(row, column) for column in range(COLUMNS)] for row in range(ROWS)], dtype="uint16")
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(CELL_DEGREES, 0, WEST, 0, -CELL_DEGREES, NORTH)}
    with rasterio.open(path, "w", "GTiff", COLUMNS, ROWS, 1, dtype="uint16", compress="deflate", **place) as raster:
        raster.write(depths, 1)
        raster.scales, raster.units = (0.01,), ("m",)


def study(raster: Path) -> Instance:
    coast, hurricane = grid(), read_hurricane(SHIPPED / "invented-track.csv")
    depths = read_flood(raster, coast).depths_m
    floods = [
        Flood(
            depths_m={name: round(share * depth, 2) for name, depth in depths.items()},
            source=f"{raster.name}, at {share:.0%} of its depths",
        )
        for _, share in STORMS
    ]
    storms = [replace(hurricane, **changes) for changes, _ in STORMS]
    stormy = add_floods(sample_hurricanes(coast, storms, count=4, seed=0), floods)
    ids = span_of([one.id for one in stormy.scenarios])
    invented = f"{ABOUT_DAMAGE}{ids} from an invented hurricane and flood, with invented rates and durations."
    return replace(stormy, assumptions=(*stormy.assumptions, invented))


def with_winter(coast: Instance) -> Instance:
    towers = Fragility(curve=SHIPPED / "invented-ice-curve.csv")
    ice = MappedStorm(map=SHIPPED / "invented-ice.geojson", fragility=towers, hazard="ice", per_year=0.04, hours=96)
    icy = sample_scenarios(coast, ice, count=4, seed=1, append=True)
    cold = Weather(temperature=SHIPPED / "invented-cold.csv", available={"wind": 0.3}, load_factor=1.15)
    both = sample_weather(icy, cold, per_year=0.1, hours=48, append=True)
    ids = span_of([one.id for one in both.scenarios[len(coast.scenarios) :]])
    invented = f"{ABOUT_DAMAGE}{ids} from an invented ice storm and cold snap. The curve for ice is invented too."
    return replace(both, name="invented-winter", assumptions=(*both.assumptions, invented))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True, help="the folder to write the files to")
    (folder := parser.parse_args().out).mkdir(parents=True, exist_ok=True)
    write_raster(raster := folder / "invented-coast-flood.tif")
    for instance in (coast := study(raster), with_winter(coast)):
        write_instance(instance, folder / f"{instance.name}.json")
    print(f"Wrote the studies and {raster}")


if __name__ == "__main__":
    main()
