"""The part of `orgdt scenarios` that samples real hurricanes, and prints what a planner would check."""

import argparse
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from rich.table import Table

from orgdt.arrays import Floats
from orgdt.cli.exposure import (
    add_lines_down,
    chance_rows,
    fact_table,
    fragility_of,
    most_exposed,
    print_tables,
    write_chances,
)
from orgdt.cli.terminal import new_table
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import KM_PER_MILE
from orgdt.hazard.catalogue import Catalogue
from orgdt.hazard.exposure import OVER_LAND
from orgdt.hazard.fragility import CURVES, Curve
from orgdt.hazard.hurricanes import (
    Hurricane,
    Strike,
    calibrate,
    lines_down,
    read_hurricane,
    read_hurricanes,
    strikes,
)
from orgdt.hazard.sampling import Threat
from orgdt.hazard.structures import GUST_FACTOR, Build
from orgdt.io.tables.units import MILE_AN_HOUR
from orgdt.io.text import counted

_MOST_HARMFUL = 10
_GUST_FACTORS = (1.23, 1.36, GUST_FACTOR)  # to compare


def hurricane_threats(instance: Instance, arguments: argparse.Namespace) -> list[Threat]:
    origin, fragility, calibration = arguments.origin and tuple(arguments.origin), fragility_of(arguments), ""
    if arguments.calibrate is not None:
        storm, lines = _calibration(arguments.calibrate)
        past = read_hurricane(arguments.hurricane, storm)
        fragility = calibrate(instance, past, lines, fragility=fragility, origin=origin)
        calibration = (
            f" A tower's chance is scaled by {fragility.scale:.3g}, so that {past.name} fells {lines:g} lines."
        )
        print(f"Calibrated.{calibration}\n")
    if arguments.catalogue is None:
        struck = _each_printed(instance, strikes(instance, _hurricanes(arguments), fragility, origin))
    else:
        catalogue = Catalogue(arguments.hurricane, *_seasons(arguments.catalogue), arguments.copies or 0)
        struck = _summed_up(instance, catalogue.strikes(instance, fragility, origin, arguments.strength))
    threats, rows = [], list[tuple[Any, ...]]()
    for strike in struck:
        threats.append(replace(strike.threat, description=strike.threat.description + calibration))
        if arguments.chances is not None:
            storm = strike.id if arguments.catalogue is None else strike.threat.name
            rows += chance_rows(instance, strike.threat, _peak_gusts(strike).round(1), storm)
    if arguments.chances is not None:
        write_chances(arguments.chances, instance, "peak_gust_mph", rows)
    return threats


def _calibration(text: str) -> tuple[str, float]:
    if (match := re.fullmatch(r"(.+)=\s*(-?\d+(\.\d+)?)", text.strip())) is None:
        raise InputError(f"--calibrate is {text!r}; it takes a storm and the lines that it felled, as in IKE:2008=99")
    return match[1].strip(), float(match[2])


def _seasons(text: str) -> tuple[int, int]:
    if (match := re.fullmatch(r"(\d{1,6})\s*[:-]\s*(\d{1,6})", text.strip())) is None:
        raise InputError(f"--catalogue is {text!r}; it takes the first and the last season, as in 1851:2024")
    return int(match[1]), int(match[2])


def _hurricanes(arguments: argparse.Namespace) -> list[Hurricane]:
    listed, shift = read_hurricanes(arguments.hurricane, arguments.storm or ()), arguments.shift
    return [replace(one, shift_miles=shift and tuple(shift), strength=arguments.strength) for one in listed]


def _each_printed(instance: Instance, struck: Iterable[Strike]) -> Iterator[Strike]:
    for strike in struck:
        comparison = _comparison(instance, strike, "Expected lines down")
        exposed = most_exposed(instance, strike.threat, "Peak gust, mph", _peak_gusts(strike).round())
        print_tables(_facts(instance, strike), exposed, comparison)
        yield strike


def _summed_up(instance: Instance, struck: Iterable[Strike]) -> Iterator[Strike]:
    """A catalogue has too many storms to print each. The curves are compared on its worst."""
    events, worst, most = [], None, -1.0
    for strike in struck:
        down = lines_down(instance, strike.threat.chances)
        events.append((down, strike.threat.name, strike.threat.per_year or 0.0))
        if down > most:
            worst, most = strike, down
        yield strike
    assert worst is not None
    facts, harmful = fact_table(), new_table("Most harmful event", "Expected lines down")
    facts.add_row("Events", f"{len(events):,}, which come {sum(rate for *_, rate in events):.3g} times a year in all")
    facts.add_row("Expected lines down", f"{sum(down * rate for down, _, rate in events):,.1f} a year")
    facts.add_row("Assumed", worst.method)
    for down, name, _ in sorted(events, reverse=True)[:_MOST_HARMFUL]:
        harmful.add_row(name, f"{down:,.1f}")
    print_tables(facts, harmful, _comparison(instance, worst, "Lines down in the worst"))


def _peak_gusts(strike: Strike) -> Floats:
    return strike.exposure.peak_gusts() / MILE_AN_HOUR


def _facts(instance: Instance, strike: Strike) -> Table:
    exposure, threat, lines = strike.exposure, strike.threat, instance.lines
    facts, gusts = fact_table(), _peak_gusts(strike)
    facts.add_row("Storm", threat.name)
    miles = counted(round(exposure.closest_km / KM_PER_MILE), "mile")
    facts.add_row("Closest approach", f"{miles}, to bus {exposure.closest_bus}")
    facts.add_row("Peak gust", f"{gusts.max():.0f} mph, on line {lines[gusts.argmax()].id}")
    add_lines_down(facts, instance, threat)
    facts.add_row("Assumed", strike.method)
    return facts


def _comparison(instance: Instance, strike: Strike, title: str) -> Table:
    exposure = strike.exposure
    factors = {f"{factor:g}": factor for factor in sorted({*_GUST_FACTORS, exposure.gust_factor})}
    factors[f"{GUST_FACTOR:g}, wind reduced over land"] = GUST_FACTOR * OVER_LAND
    table = new_table(f"{title}, by gust factor", *factors)
    published = (one for one in CURVES.values() if set(strike.curve.curves) != {one})
    curves: list[Build | Curve] = [strike.curve, *published]
    for curve in curves:
        figures = (lines_down(instance, exposure.chances(curve, factor)) for factor in factors.values())
        table.add_row(f"on {curve.name}", *(f"{figure:,.1f}" for figure in figures))
    table.caption_justify = "left"
    table.caption = (
        f"The curve and the gust factor matter most. {GUST_FACTOR:g} overstates gusts, because the wind is not slowed "
        f"by the land. The last column slows it by {1 - OVER_LAND:.0%}, like a factor of {GUST_FACTOR * OVER_LAND:g}."
    )
    return table
