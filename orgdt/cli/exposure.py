"""The part of `orgdt scenarios` that shows which lines a hurricane or a map puts at risk."""

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rich.table import Table

from orgdt.arrays import Floats
from orgdt.cli.terminal import new_console, new_table
from orgdt.grid.instance import Instance
from orgdt.hazard.event_table import grade_columns
from orgdt.hazard.hurricanes import lines_down
from orgdt.hazard.mapped import MappedStorm, map_threat
from orgdt.hazard.sampling import Threat
from orgdt.hazard.structures import Fragility
from orgdt.io.files import write_atomically
from orgdt.io.spreadsheet import csv_text

_MOST_EXPOSED = 5


def fragility_of(arguments: argparse.Namespace) -> Fragility:
    flags = {"curve": "fragility", "hardened": "hardened_fragility", "gust_factor": "gust_factor", "span_m": "span"}
    return Fragility(**{key: value for key, flag in flags.items() if (value := getattr(arguments, flag)) is not None})


def mapped_threat(instance: Instance, arguments: argparse.Namespace) -> Threat:
    origin = arguments.origin and tuple(arguments.origin)
    storm = MappedStorm(map=arguments.map, fragility=fragility_of(arguments), unit=arguments.map_unit, origin=origin)
    threat, peaks, unit = map_threat(instance, storm)
    facts = fact_table()
    facts.add_row("Map", threat.name)
    add_lines_down(facts, instance, threat)
    facts.add_row("Assumed", threat.description)
    print_tables(facts, most_exposed(instance, threat, f"Peak, {unit}" if unit else "Peak", peaks))
    if arguments.chances is not None:
        rows = list(chance_rows(instance, threat, peaks.round(4), threat.name))
        write_chances(arguments.chances, instance, f"peak_{unit}" if unit else "peak", rows)
    return threat


def fact_table() -> Table:
    facts = new_table("", "", text_columns=2)
    facts.show_header = False
    return facts


def print_tables(*tables: Table) -> None:
    console = new_console()
    for table in tables:
        console.print(table)
        console.print()


def add_lines_down(facts: Table, instance: Instance, threat: Threat) -> None:
    existing = sum(line.build_cost is None for line in instance.lines)
    facts.add_row("Expected lines down", f"{lines_down(instance, threat.chances):,.1f} of {existing:,}")
    for grade, chances in zip(instance.grades, threat.graded, strict=False):
        facts.add_row(f"If all were {grade}", f"{lines_down(instance, chances):,.1f}")


def most_exposed(instance: Instance, threat: Threat, intensity: str, peaks: Floats) -> Table:
    graded = {f"If {grade}": chances for grade, chances in zip(instance.grades, threat.graded, strict=False)}
    columns = {"Chance of failing": threat.chances} | graded
    exposed = new_table("Most exposed line", *columns, intensity)
    for line in np.argsort(-threat.chances, kind="stable")[:_MOST_EXPOSED]:
        shares = (f"{column[line]:.1%}" for column in columns.values())
        exposed.add_row(instance.lines[line].id, *shares, f"{peaks[line]:.4g}")
    return exposed


def chance_rows(instance: Instance, threat: Threat, peaks: Floats, storm: str) -> Iterator[tuple[Any, ...]]:
    own, *graded = (chances.round(6).tolist() for chances in (threat.chances, *threat.graded))
    return zip(instance.line_index, own, peaks.tolist(), [storm] * len(own), *graded, strict=True)


def write_chances(path: str, instance: Instance, intensity: str, rows: Sequence[tuple[Any, ...]]) -> None:
    header = ("line", "chance", intensity, "storm", *grade_columns(instance))
    write_atomically(path, csv_text(header[: len(rows[0])], rows, plain=True))
