"""The part of `orgdt scenarios` that samples real hurricanes, and prints what a planner would check."""

import argparse
import math
from pathlib import Path

import numpy as np

from orgdt.arrays import Floats
from orgdt.cli.summary import new_console, new_table
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import KM_PER_MILE
from orgdt.hazard.exposure import GUST_FACTOR, SPAN_M, Exposure, Towers
from orgdt.hazard.fragility import CURVES, Curve, curve_named
from orgdt.hazard.measures import MILE_AN_HOUR
from orgdt.hazard.sampling import Threat, check_draws, with_draws
from orgdt.hazard.tracks.track import Track
from orgdt.hazard.tracks.track_file import read_tracks
from orgdt.io.files import write_atomically
from orgdt.io.spreadsheet import csv_text

_MOST_EXPOSED = 5


def sample_hurricanes(instance: Instance, arguments: argparse.Namespace) -> Instance:
    curve = curve_named(arguments.fragility or "quanta")
    gust_factor = GUST_FACTOR if arguments.gust_factor is None else arguments.gust_factor
    span = SPAN_M if arguments.span is None else arguments.span
    towers = Towers.of(instance, span, arguments.origin and tuple(arguments.origin))
    tracks = read_tracks(arguments.hurricane, arguments.storm or ())
    check_draws(instance, arguments.count, arguments.seed, arguments.append, len(tracks))
    rates, hours = (_one_each(arguments, key, len(tracks)) for key in ("per_year", "hours"))
    method = f"the {curve.name} curve ({curve.source}), a gust factor of {gust_factor:g} and a tower every {span:g} m"
    threats, rows = [], []
    for listed, rate, duration in zip(tracks, rates, hours, strict=True):
        track, title = _changed(listed, arguments)
        exposure = Exposure.of(towers, track, gust_factor)
        chances, gusts = exposure.chances(curve), exposure.peak_gusts() / MILE_AN_HOUR
        description = f"{title}, from {Path(arguments.hurricane).name}, with Holland's wind profile, {method}."
        threats.append(Threat(chances, rate, duration, description))
        rows += [
            (line.id, round(chance, 6), round(gust, 1), track.heading.id)
            for line, chance, gust in zip(instance.lines, chances.tolist(), gusts.tolist(), strict=True)
        ]
        _print(title, method, exposure, curve, chances, gusts)
    sampled = with_draws(instance, threats, arguments.count, arguments.seed, arguments.append)
    if arguments.chances is not None:
        write_atomically(arguments.chances, csv_text(("line", "chance", "peak_gust_mph", "storm"), rows, plain=True))
    return sampled


def _one_each(arguments: argparse.Namespace, key: str, storms: int) -> list[float | None]:
    values, flag = getattr(arguments, key), f"--{key.replace('_', '-')}"
    if values is None:
        return [None] * storms
    if len(values) not in (1, storms):
        raise InputError(f"{flag} has {len(values)} figures; give one for all the storms, or one for each")
    if not all(0 < value < math.inf for value in values):
        raise InputError(f"{flag} takes positive numbers")
    return list(values * storms if len(values) == 1 else values)


def _changed(track: Track, arguments: argparse.Namespace) -> tuple[Track, str]:
    title = str(track.heading)
    if arguments.shift is not None:
        track = track.shifted(*arguments.shift)
        title += f", shifted {arguments.shift[0]:g} miles east and {arguments.shift[1]:g} north"
    if arguments.strength is not None:
        track = track.strengthened(arguments.strength)
        title += f", with {arguments.strength:g} times its wind"
    return track, title


def _print(title: str, method: str, exposure: Exposure, curve: Curve, chances: Floats, gusts: Floats) -> None:
    console, lines = new_console(), exposure.towers.instance.lines
    others = [f"{exposure.chances(one).sum():,.1f} on {one.name}" for one in CURVES.values() if one is not curve]
    facts = new_table("", "", text_columns=2)
    facts.show_header = False
    facts.add_row("Storm", title)
    facts.add_row("Closest approach", f"{exposure.closest_km / KM_PER_MILE:,.0f} miles, to bus {exposure.closest_bus}")
    facts.add_row("Peak gust", f"{gusts.max():.0f} mph, on line {lines[gusts.argmax()].id}")
    facts.add_row("Expected lines down", f"{chances.sum():,.1f} of {len(lines):,}")
    facts.add_row("Assumed", method)
    facts.add_row("With another curve", f"{' and '.join(others)}; the curve and the gust factor matter most")
    exposed = new_table("Most exposed line", "Chance of failing", "Peak gust, mph")
    for line in np.argsort(-chances, kind="stable")[:_MOST_EXPOSED]:
        exposed.add_row(lines[line].id, f"{chances[line]:.1%}", f"{gusts[line]:.0f}")
    for table in (facts, exposed):
        console.print(table)
        console.print()
