"""The part of `orgdt scenarios` that samples real hurricanes, and prints what a planner would check."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from rich.table import Table

from orgdt.cli.summary import new_console, new_table
from orgdt.grid.instance import Instance
from orgdt.grid.projection import KM_PER_MILE
from orgdt.hazard.fragility import CURVES
from orgdt.hazard.hurricanes import Fragility, Hurricane, Strike, read_hurricanes, strikes
from orgdt.hazard.measures import MILE_AN_HOUR
from orgdt.hazard.sampling import Threat
from orgdt.io.files import write_atomically
from orgdt.io.spreadsheet import csv_text
from orgdt.io.text import counted

_MOST_EXPOSED = 5
_GUST_FACTORS = (1.23, 1.36, 1.49)  # to compare


def hurricane_threats(instance: Instance, arguments: argparse.Namespace) -> list[Threat]:
    hurricanes, fragility = _hurricanes(arguments), _fragility(arguments)
    console, threats, rows = new_console(), [], list[tuple[Any, ...]]()
    struck = strikes(instance, hurricanes, fragility, arguments.origin and tuple(arguments.origin))
    for hurricane, strike in zip(hurricanes, struck, strict=True):
        threats.append(strike.threat)
        rows += _chance_rows(instance, strike)
        for table in (_facts(instance, hurricane, strike), _most_exposed(instance, strike), _comparison(strike)):
            console.print(table)
            console.print()
    if arguments.chances is not None:
        header = ("line", "chance", "peak_gust_mph", "storm", *(["hardened_chance"] if fragility.hardened else []))
        write_atomically(arguments.chances, csv_text(header, rows, plain=True))
    return threats


def _hurricanes(arguments: argparse.Namespace) -> list[Hurricane]:
    listed, shift = read_hurricanes(arguments.hurricane, arguments.storm or ()), arguments.shift
    return [replace(one, shift_miles=shift and tuple(shift), strength=arguments.strength) for one in listed]


def _fragility(arguments: argparse.Namespace) -> Fragility:
    flags = {"curve": "fragility", "hardened": "hardened_fragility", "gust_factor": "gust_factor", "span_m": "span"}
    return Fragility(**{key: value for key, flag in flags.items() if (value := getattr(arguments, flag)) is not None})


def _chance_rows(instance: Instance, strike: Strike) -> Iterator[tuple[Any, ...]]:
    gusts, hardened = strike.exposure.peak_gusts() / MILE_AN_HOUR, strike.threat.hardened_chances
    return zip(
        instance.line_index,
        strike.threat.chances.round(6).tolist(),
        gusts.round(1).tolist(),
        [strike.id] * len(gusts),
        *([] if hardened is None else [hardened.round(6).tolist()]),
        strict=True,
    )


def _facts(instance: Instance, hurricane: Hurricane, strike: Strike) -> Table:
    exposure, threat, lines = strike.exposure, strike.threat, instance.lines
    gusts = exposure.peak_gusts() / MILE_AN_HOUR
    facts = new_table("", "", text_columns=2)
    facts.show_header = False
    facts.add_row("Storm", hurricane.name)
    miles = counted(round(exposure.closest_km / KM_PER_MILE), "mile")
    facts.add_row("Closest approach", f"{miles}, to bus {exposure.closest_bus}")
    facts.add_row("Peak gust", f"{gusts.max():.0f} mph, on line {lines[gusts.argmax()].id}")
    facts.add_row("Expected lines down", f"{threat.chances.sum():,.1f} of {len(lines):,}")
    if threat.hardened_chances is not None:
        facts.add_row("If all were hardened", f"{threat.hardened_chances.sum():,.1f}")
    facts.add_row("Assumed", strike.method)
    return facts


def _most_exposed(instance: Instance, strike: Strike) -> Table:
    chances, hardened = strike.threat.chances, strike.threat.hardened_chances
    columns = {"Chance of failing": chances} | ({} if hardened is None else {"If hardened": hardened})
    exposed, gusts = new_table("Most exposed line", *columns, "Peak gust, mph"), strike.exposure.peak_gusts()
    for line in np.argsort(-chances, kind="stable")[:_MOST_EXPOSED]:
        shares = (f"{column[line]:.1%}" for column in columns.values())
        exposed.add_row(instance.lines[line].id, *shares, f"{gusts[line] / MILE_AN_HOUR:.0f}")
    return exposed


def _comparison(strike: Strike) -> Table:
    exposure = strike.exposure
    factors = sorted({*_GUST_FACTORS, exposure.gust_factor})
    table = new_table("Expected lines down, by gust factor", *(f"{factor:g}" for factor in factors))
    for curve in dict.fromkeys((strike.curve, *CURVES.values())):
        table.add_row(f"on {curve.name}", *(f"{exposure.chances(curve, factor).sum():,.1f}" for factor in factors))
    table.caption, table.caption_justify = "The curve and the gust factor matter most.", "left"
    return table
