"""One invented study that has every kind of record, operated in three storms."""

import json
from dataclasses import replace

import orgdt
from orgdt import Barrier, Design, Link, Scenario, Substation, Zone, ZoneService
from tests.support import bus, instance, line, plant

PLACES = {str(number): {"latitude": 29 + number / 10, "longitude": -95 + number / 100} for number in range(1, 10)}


def study():
    buses = [
        plant("1", 400),
        bus("2", load_mw=60, load_mvar=20, critical=True, shunt_mw=1, shunt_mvar=150, substation="dry", zone="city"),
        bus("3", load_mw=90, load_mvar=10, zone="city"),
        bus("4", load_mw=20, load_mvar=4, site_cost=1000, mw_cost=10, new_max_mw=50),
        bus("5", load_mw=10, load_mvar=2),
        bus("6", load_mw=5, substation="wet"),
        bus("7", load_mw=15, critical=True),  # fed by a link alone
        bus("8", load_mw=-4),
    ]
    lines = [
        line("1-2", b=0.04, harden_cost=500, rating_mva=200, length_miles=12),
        line("2-3", tap=1.02, shift_deg=-2, pst_cost=70),
        line("1-3", x=0.6, facts_cost=30),
        line("3-4", harden_cost=9),
        line("4-5"),
        line("3-6"),
        line("3-8"),
        line("1-4", build_cost=900, x=0.5),
        line("1-5", build_cost=800),
    ]
    scenarios = (
        Scenario(id="calm", damaged=()),
        Scenario(id="split", damaged=("1-2", "1-4"), destroyed=("3-4",), flood_m={"dry": 1, "wet": 2}, per_year=0.1),
        Scenario(id="worst", damaged=("1-3",), destroyed=("1-2", "1-4")),
    )
    return replace(
        instance([bus(one.id) for one in buses], lines),
        buses=tuple(replace(one, **PLACES[one.id]) for one in buses),
        scenarios=scenarios,
        substations=(Substation(id="dry", barriers=(Barrier(height_m=1.5, cost=40),)), Substation(id="wet")),
        zones=(Zone(id="city", service=ZoneService(other_p=0.9)),),
        links=(Link(id="cable", from_bus="1", to_bus="7", max_mw=30, loss=0.04),),
    )


DESIGN = Design(
    build=("1-4",), harden=("1-2", "3-4"), facts=("1-3",), pst=("2-3",), generation={"4": 40.0}, protect={"dry": 1.5}
)


def renamed(subject, names, folder):
    """With other ids, by way of its file."""
    orgdt.write_evaluation(subject, file := folder / "renamed.json")
    text = file.read_text(encoding="utf-8")
    for old, new in names.items():
        text = text.replace(json.dumps(old), json.dumps(new))
    file.write_text(text, encoding="utf-8")
    return orgdt.read_evaluation(file)
