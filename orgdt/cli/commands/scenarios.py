"""`orgdt scenarios`: samples damage scenarios from a storm."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from orgdt.cli.arguments import allow_negative_dollars
from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.projection import Point, project
from orgdt.io.files import check_writable
from orgdt.io.instance_file import read_instance, write_instance
from orgdt.io.text import counted

if TYPE_CHECKING:
    from orgdt.grid.instance import Instance
    from orgdt.hazard.storms import GaussianStorm, TrackStorm

_DRAWS = ("count", "seed")
_SIMPLE_ONLY = ("centre", "track", "spread", "orientation")
_TOWERS = ("fragility", "hardened_fragility", "span", "chances")
_HURRICANE_ONLY = ("storm", "gust_factor", "shift", "strength", "catalogue", "copies", "calibrate")
_LINE_HAZARDS = ("hurricane", "map", "damage", "events")
_WEATHER = ("temperature", "temperature_unit", "outage_curves", "outages", "available", "load_factor")
_TIMING = ("per_year", "hours")


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "scenarios",
        help="sample damage scenarios from a storm",
        description="Stores hurricanes, floods and other hazards as events, with samples. Distances are in miles.",
    )
    allow_negative_dollars(parser)  # and so -5F
    add = parser.add_argument
    add("instance", metavar="INSTANCE")
    add("--out", metavar="INSTANCE", required=True, help="the instance file to write")
    kind = parser.add_mutually_exclusive_group().add_argument
    kind("--hurricane", metavar="FILE", help="its track, as HURDAT2, IBTrACS CSV or a table")
    kind("--map", metavar="FILE", help="any hazard's intensity, as a GeoTIFF, GeoJSON or a table; needs --fragility")
    kind("--damage", metavar="PCT", type=float, help="the chance that a line at a simple storm's heart fails")
    kind("--events", metavar="TABLE", help="events from another tool, as a table of event, line and chance")
    add("--count", metavar="N", type=int, help="how many samples of each event (default: 20, or fewer of many)")
    add("--seed", metavar="K", type=int, help="the same seed gives the same scenarios (default: 0)")
    add("--append", action="store_true", help="keep the instance's own scenarios and events, and add to them")
    several = {"nargs": "+", "action": "extend"}
    add("--per-year", metavar="RATE", type=float, **several, help="how often each storm comes")
    add("--hours", metavar="H", type=float, **several, help="how long each storm's damage lasts")
    add("--hazard", metavar="WORD", help="by which losses are summed, such as ice (default: as the event suggests)")
    add("--repairs", metavar="TABLE", nargs="?", const=True, help="draw their times and costs, as usual or by a table")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--centre", "--center", metavar=("X", "Y"), nargs=2, type=float, help="default: the mean bus position")
    where("--track", metavar="X Y", nargs="+", help="two or more points, or one CSV or Excel table of them")
    add(
        "--spread",
        metavar="MILES",
        nargs="+",
        type=float,
        help="standard deviation; two make an ellipse (default: the grid's radius, or a quarter of it for a track)",
    )
    add("--orientation", metavar="DEG", type=float, default=0.0, help="of the first spread, anticlockwise from east")
    add(
        "--origin",
        metavar=("LAT", "LON"),
        nargs=2,
        type=float,
        help="as printed by orgdt import; --centre and --track are then latitudes and longitudes",
    )
    add = parser.add_argument_group("for a hurricane").add_argument
    add("--storm", metavar="ID|NAME:YEAR", **several, help="which storms of the file")
    add("--catalogue", "--catalog", metavar="FIRST:LAST", help="every storm of these seasons that can harm the grid")
    add("--copies", metavar="K", type=int, help="of each storm of a catalogue, shifted up to 50 miles across its track")
    add("--calibrate", metavar="STORM=LINES", help="scale the curve so that this storm of the file fells so many lines")
    add("--gust-factor", metavar="F", type=float, help="of a gust to the sustained wind (default: 1.49)")
    add("--shift", metavar=("EAST", "NORTH"), nargs=2, type=float, help="move the track by so many miles")
    add("--strength", metavar="F", type=float, help="multiply the track's wind by this")
    add = parser.add_argument_group("for a hurricane or a map").add_argument
    add("--fragility", metavar="quanta|panteli|TABLE", help="a tower's chance of failing (for wind, default: quanta)")
    add("--hardened-fragility", metavar="quanta|panteli|TABLE", help="with the first grade (default: it never fails)")
    add("--span", metavar="METRES", type=float, help="between towers (default: 230)")
    add("--map-unit", metavar="UNIT", help="such as mm, in, mph or none (default: as the file says)")
    add("--chances", metavar="CSV", help="write each line's chance of failing here")
    add = parser.add_argument_group("for plants and load, with a storm or as an event of their own").add_argument
    add("--temperature", metavar="DEGREES|MAP", help="such as -15 (°C) or 5F; it takes plants out by fuel")
    add("--temperature-unit", metavar="C|F|K", help="of its map (default: as the file says)")
    add("--outage-curves", metavar="TABLE", help="each fuel's outage by temperature (default: the published ones)")
    add("--outages", metavar="TABLE", help="a known event's, by fuel or by bus")
    add("--available", metavar="FUEL=SHARE", **several, help="how much can run, as in wind=0 solar=10%%")
    add("--load-factor", metavar="F", type=float, help="multiply every load by this")
    add = parser.add_argument_group("for a flood, with a storm or in the instance's own scenarios").add_argument
    add("--flood", metavar="DEPTHS", **several, help="a GeoTIFF or a table; one for all the storms, or one for each")
    add("--flood-unit", metavar="m|ft|cm|mm|in", help="of its depths (default: as the file says)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> ExitStatus:
    _check_options(arguments)
    files = ("hurricane", "map", "events", "fragility", "hardened_fragility", "temperature", "outage_curves", "outages")
    named = (*(getattr(arguments, key) for key in (*files, "repairs")), *(arguments.track or ())[:1])
    inputs = [arguments.instance, *(one for one in named if isinstance(one, str)), *(arguments.flood or ())]
    check_writable(arguments.out, *inputs)
    if arguments.chances is not None:
        check_writable(arguments.chances, *inputs, arguments.out)
    instance = read_instance(arguments.instance)
    instance = _sampled(instance, arguments) if arguments.flood is None else _flooded(instance, arguments)
    write_instance(instance, arguments.out)
    events = f" and {counted(len(instance.events), 'event')}" if instance.events else ""
    print(f"Wrote {arguments.out} with {counted(len(instance.scenarios), 'scenario')}{events}.{_harm(instance)}")
    return ExitStatus.DONE


def _check_options(arguments: argparse.Namespace) -> None:
    others: tuple[str, ...]
    if arguments.hurricane is not None and arguments.catalogue is not None:
        others, kind = (*_SIMPLE_ONLY, "storm", "shift", "per_year"), "--catalogue"
    elif arguments.hurricane is not None:
        others, kind = (
            (*_SIMPLE_ONLY, "copies"),
            "--hurricane, without --catalogue" if arguments.copies else "--hurricane",
        )
    elif arguments.damage is not None:
        others, kind = (*_HURRICANE_ONLY, *_TOWERS), "--damage"
    elif arguments.map is not None:
        others, kind = (*_SIMPLE_ONLY, *_HURRICANE_ONLY), "--map"
    elif arguments.events is not None:
        others, kind = (*_SIMPLE_ONLY, *_HURRICANE_ONLY, *_TOWERS), "--events"
    elif _given(arguments, _WEATHER) or (arguments.flood and arguments.hazard):
        unused = ("seed", *(() if arguments.flood else ("repairs",)))
        others, kind = (*_SIMPLE_ONLY, *_HURRICANE_ONLY, *_TOWERS, *unused), "an event that damages no line"
    elif arguments.flood is not None:
        others, kind = (*_SIMPLE_ONLY, *_HURRICANE_ONLY, *_TOWERS, *_TIMING, *_DRAWS), "--flood alone"
    else:
        raise InputError(
            "one of --hurricane, --map, --temperature, --outages, --damage, --events and --flood is required"
        )
    for key in others:
        if (value := getattr(arguments, key)) is not None and (value or key != "orientation"):
            raise InputError(f"--{key.replace('_', '-')} has no effect with {kind}")
    for key in ("flood", "map"):
        if getattr(arguments, f"{key}_unit") is not None and getattr(arguments, key) is None:
            raise InputError(f"--{key}-unit has no effect without --{key}")
    if arguments.map is not None and arguments.fragility is None:
        raise InputError("--map needs --fragility, a table of a tower's chance of failing at each intensity")
    if arguments.hazard is not None and not arguments.hazard.strip():
        raise InputError("--hazard takes a word, such as ice")


def _given(arguments: argparse.Namespace, keys: Sequence[str]) -> bool:
    return any(getattr(arguments, key) is not None for key in keys)


def _sampled(instance: Instance, arguments: argparse.Namespace, wet: Sequence[str] = ()) -> Instance:
    from orgdt.cli.exposure import mapped_threat
    from orgdt.cli.hurricanes import hurricane_threats
    from orgdt.cli.plants import print_strain, weather_of
    from orgdt.hazard.event_table import read_threats
    from orgdt.hazard.sampling import COUNT, calm, check_draws, check_room, usual_count, with_draws, with_effects
    from orgdt.hazard.storms import storm_threat

    count, seed, append = arguments.count, arguments.seed or 0, arguments.append
    check_draws(instance, 1 if count is None else count, seed, append)  # before the hazard's own work
    weather, hazard = weather_of(arguments), arguments.hazard and " ".join(arguments.hazard.lower().split())
    if arguments.hurricane is not None:
        threats = hurricane_threats(instance, arguments)
    elif arguments.events is not None:
        threats = read_threats(arguments.events, instance)
    elif arguments.map is not None:
        threats = [mapped_threat(instance, arguments)]
    elif arguments.damage is not None:
        threats = [storm_threat(instance, _storm(arguments))]
    else:  # every sample would be the same
        floods = len(arguments.flood or ())
        threats, count = (
            [calm(instance, hazard or (floods and "flood") or None)] * (floods or 1),
            1 if count is None else count,
        )
    origin = arguments.origin and tuple(arguments.origin)
    threats = with_effects(instance, threats, weather, arguments.repairs or False, origin)
    threats = [replace(one, hazard=hazard or one.hazard) for one in threats]
    if _given(arguments, _WEATHER):
        print_strain(instance, threats[0])
    for key in _TIMING:
        if (values := getattr(arguments, key)) is not None:
            each = _one_each(values, f"--{key.replace('_', '-')}", len(threats))
            threats = [replace(one, **{key: value}) for one, value in zip(threats, each, strict=True)]
    if count is None:
        count = COUNT if (arguments.events, arguments.catalogue) == (None, None) else usual_count(len(threats))
    check_draws(instance, count, seed, append, len(threats))
    check_room(instance, threats, count, wet)
    return with_draws(instance, threats, count, seed, append)


def _one_each(values: list[float], flag: str, storms: int) -> list[Any]:
    if len(values) not in (1, storms):
        raise InputError(f"{flag} has {len(values)} figures; give one for all the storms, or one for each")
    if not all(0 < value < math.inf for value in values):
        raise InputError(f"{flag} takes positive numbers")
    return values * storms if len(values) == 1 else values


def _flooded(instance: Instance, arguments: argparse.Namespace) -> Instance:
    """The water goes into the scenarios that this command samples, or else into the instance's own."""
    from orgdt.cli.floods import print_flood
    from orgdt.hazard.floods.flood import add_floods
    from orgdt.hazard.floods.flood_file import read_flood

    origin = arguments.origin and tuple(arguments.origin)
    floods = [read_flood(path, instance, unit=arguments.flood_unit, origin=origin) for path in arguments.flood]
    repairs = arguments.repairs or False
    if not _given(arguments, (*_LINE_HAZARDS, *_WEATHER, "hazard")):
        instance = add_floods(instance, floods, append=arguments.append, repairs=repairs)
    else:
        wet = min(([name for name, depth in one.depths_m.items() if depth] for one in floods), key=len)
        kept, instance = len(instance.scenarios) * arguments.append, _sampled(instance, arguments, wet)
        instance = add_floods(
            instance, floods, scenarios=[one.id for one in instance.scenarios[kept:]], repairs=repairs
        )
    for flood in floods:
        print_flood(instance, flood)
    return instance


def _harm(instance: Instance) -> str:
    def spread(sizes: list[int]) -> str:
        if len(sizes) == 1:
            return f"{sizes[0]:,}"
        return f"{min(sizes):,} to {max(sizes):,}, and {sum(sizes) / len(sizes):,.1f} on average"

    if not instance.scenarios:
        return ""
    damaged = spread([len(one.lines_hit) for one in instance.scenarios])
    words = f" Of {counted(len(instance.lines), 'line')}, a scenario damages {damaged}."
    if any(destroyed := [len(one.destroyed) for one in instance.scenarios]):
        words += f" Even if they are hardened, it destroys {spread(destroyed)}."
    if any(plants := [round(sum(one.out_mw.values()) + sum(one.frozen_mw.values())) for one in instance.scenarios]):
        words += f" It takes out up to {max(plants):,} MW of plant."
    if any(reached := [len(instance.water(one)) for one in instance.scenarios]):
        words += f" Of {counted(len(instance.substations), 'substation')}, its water reaches {spread(reached)}."
    return words


def _storm(arguments: argparse.Namespace) -> GaussianStorm | TrackStorm:
    from orgdt.hazard.storms import GaussianStorm, TrackStorm

    spreads, origin = arguments.spread, arguments.origin
    spread: Any = spreads and (spreads[0] if len(spreads) == 1 else tuple(spreads))
    if arguments.track:
        if arguments.orientation:
            raise InputError("a storm with a --track has no --orientation")
        return TrackStorm(damage_pct=arguments.damage, track=_track(arguments.track, origin), spread_miles=spread)
    if origin and not arguments.centre and not arguments.flood and not arguments.temperature:
        raise InputError("--origin has no effect without --centre or --track")
    return GaussianStorm(
        damage_pct=arguments.damage,
        centre=arguments.centre and _point(arguments.centre[0], arguments.centre[1], origin),
        spread_miles=spread,
        orientation_deg=arguments.orientation,
    )


def _point(first: float, second: float, origin: Point | None) -> Point:
    return project((first, second), origin) if origin else (first, second)


def _track(words: list[str], origin: Point | None) -> list[Point]:
    if len(words) == 1:
        return _read_track(words[0], origin)
    try:
        return [_point(*pair, origin) for pair in zip(map(float, words[::2]), map(float, words[1::2]), strict=True)]
    except InputError:
        raise
    except ValueError:
        raise InputError("--track takes pairs of numbers parted by spaces, as in -40 10 60 25, or one file") from None


def _read_track(path: str, origin: Point | None) -> list[Point]:
    from orgdt.io.tables.columns import TRACK
    from orgdt.io.tables.reader import read_tables

    tables = read_tables(path, [TRACK])
    if len(tables) > 1:
        raise InputError(f"{path}: several sheets hold positions; save the track in a file of its own")
    first, second = ("latitude", "longitude") if origin else ("x", "y")
    points = []
    for row in tables[0].rows:
        if first not in row.values or second not in row.values:
            in_degrees = "latitude" in row.values and not origin
            advice = "; for latitude and longitude, give the --origin that orgdt import printed" if in_degrees else ""
            raise row.fault(f"a point needs both {first} and {second}{advice}")
        try:
            points.append(_point(row.values[first], row.values[second], origin))
        except InputError as fault:
            raise row.fault(str(fault)) from None
    return points
