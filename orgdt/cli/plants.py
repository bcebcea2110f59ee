"""The part of `orgdt scenarios` that takes plants out, and prints what is left to meet the load."""

import argparse

from orgdt.cli.exposure import fact_table, print_tables
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.hazard.plants import Weather
from orgdt.hazard.sampling import Threat


def weather_of(arguments: argparse.Namespace) -> Weather:
    available: dict[str, float] = {}
    for text in arguments.available or ():
        fuel, _, figure = (part.strip().lower() for part in text.rpartition("="))
        try:
            share = float(figure.removesuffix("%")) / (100 if figure.endswith("%") else 1)
        except ValueError:
            fuel = ""
        if not fuel:
            raise InputError(f"--available is {text!r}; it takes fuels and their shares, as in wind=0 solar=10%")
        if available.setdefault(fuel, share) != share:
            raise InputError(f"--available gives {fuel} two shares")
    return Weather(
        temperature=arguments.temperature,
        temperature_unit=arguments.temperature_unit,
        outage_curves=arguments.outage_curves,
        outages=arguments.outages,
        available=available,
        load_factor=1.0 if arguments.load_factor is None else arguments.load_factor,
    )


def print_strain(instance: Instance, threat: Threat) -> None:
    strain = threat.strain
    assert strain is not None
    capacity, load = (sum(getattr(bus, key) for bus in instance.buses) for key in ("gen_max_mw", "load_mw"))
    out, frozen = sum(strain.out_mw.values()), sum(strain.frozen_mw.values())
    facts = fact_table()
    facts.add_row("Plants out", f"{out + frozen:,.0f} MW of {capacity:,.0f}")
    if frozen:
        offered = sum(mw for bus, mw in strain.frozen_mw.items() if instance.bus(bus).weatherise_cost is not None)
        facts.add_row("Frozen", f"{frozen:,.0f} MW of that, of which {offered:,.0f} has a price for weatherising")
    facts.add_row("Left", f"{capacity - out - frozen:,.0f} MW, for a load of {strain.load_factor * load:,.0f} MW")
    facts.add_row("Assumed", strain.description)
    print_tables(facts)
