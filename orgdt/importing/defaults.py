"""The settings that stand where the tables give none, and the sentences that say which of them a study rests on."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.instance import Bus, Line, Substation
from orgdt.importing.draft import Draft
from orgdt.io.tables.columns import LINE_OFFERS
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

# From Nagarajan, Bent, Van Hentenryck, Backhaus and Yamangil, "Resilient Transmission Grid Design".
PAPER_SETTINGS = {
    "service levels": {"critical_p": 0.99, "critical_q": 0.99, "other_p": 0.8, "other_q": 0.8},
    "devices": {"phase_shift_limit_deg": 60.0, "facts_reactance_factor": 0.5},
    "unit costs": {
        "build_cost_per_mile": 1_350_000.0,
        "harden_cost_per_mile": 5_000.0,
        "switch_cost": 1_000.0,
        "facts_cost": 50_000.0,
        "pst_cost": 50_000.0,
        "site_cost": 100_000.0,
        "mw_cost": 817_000.0,
    },
}
OFFERS = (*LINE_OFFERS, "generation")
ROUTE_FACTOR = 1.3  # MISO's guide adds 30% to a straight line

# What a list of prices by voltage leaves out.
_TURBINE_MW_COST = 2_275_000.0
_TURBINE = (
    "the overnight cost of an aeroderivative gas turbine in 2025 dollars, from table 3 of the EIA's assumptions to its "
    "Annual Energy Outlook 2026 (Electricity Market Module). Using it at any size is our reading"
)
_BERM_COST = 1_000_000.0

_NEW_MAX_MW = 500.0
_PAPER = "the paper by Nagarajan and others"
_PRICE_OF = {
    "build_cost_per_mile": "a mile of new line",
    "switch_cost": "a switch",
    "facts_cost": "a FACTS device",
    "pst_cost": "a phase shifter",
    "site_cost": "a generator's site",
    "mw_cost": "a megawatt of new generation",
}


def settings_for_prices(draft: Draft) -> None:
    """Tables that were written without a price list hold the paper's prices, which must not override it."""
    settings, paper = draft.settings, PAPER_SETTINGS["unit costs"]
    for key in [key for key in paper if key != "site_cost" and settings.get(key) == paper[key]]:
        draft.notes.mention("the price list replaces the settings that hold the paper's prices", key)
        del settings[key]
    settings.setdefault("mw_cost", _TURBINE_MW_COST)
    if settings.setdefault("route_factor", ROUTE_FACTOR) < 1:
        raise InputError(f"route_factor is {settings['route_factor']:g}; no route is shorter than a straight line")
    if "barrier_height_m" in settings:
        settings.setdefault("barrier_cost", _BERM_COST)


def complete_settings(draft: Draft) -> None:
    settings = draft.settings
    for group, defaults in PAPER_SETTINGS.items():
        if draft.prices and group == "unit costs":
            defaults = {"site_cost": defaults["site_cost"]}
        if missing := {key: value for key, value in defaults.items() if key not in settings}:
            figures = ", ".join(f"{key} {value:,.10g}" for key, value in missing.items())
            logger.info("assumed: the paper's %s: %s", group, figures)
            settings |= missing
    if offers := [offer for offer in OFFERS if offer not in settings]:
        logger.info("assumed: on offer wherever the tables do not say no: %s", ", ".join(offers))
        settings |= dict.fromkeys(offers, True)
    if settings["generation"] and "new_max_mw" not in settings:
        logger.info("assumed: a bus may gain %g MW, or enough for its own load, unless its row says", _NEW_MAX_MW)


def enough_for(values: dict[str, Any]) -> float:
    """With this much on offer, and switches, each bus could stand alone: so the study has a design."""
    reactive = max(values["load_mvar"] - values["gen_max_mvar"], values["gen_min_mvar"] - max(values["load_mvar"], 0))
    return float(math.ceil(max(_NEW_MAX_MW, values["load_mw"], 2 * reactive)))


def default_sentences(
    draft: Draft, buses: Sequence[Bus], lines: Sequence[Line], substations: Sequence[Substation]
) -> Iterator[str]:
    """They go by the figures, since one that was written to the tables and read back is still only a default."""
    settings, sites = draft.settings, [bus for bus in buses if bus.offers_generation]
    yield from _price_sentences(draft, sites, lines)
    if draft.prices and any(bus.mw_cost == _TURBINE_MW_COST for bus in sites):
        yield f"New generation costs ${_TURBINE_MW_COST:,.0f} a MW, {_TURBINE}."
    if draft.prices and settings.get("barrier_cost") == _BERM_COST and any(one.barriers for one in substations):
        yield (
            f"A barrier costs ${_BERM_COST:,.0f}, about what PSE&G spent on a substation's berms. Using that at "
            f"{settings['barrier_height_m']:g} m is our reading."
        )
    if all(settings[key] == share for key, share in PAPER_SETTINGS["service levels"].items()):
        shares = f"{settings['critical_p']:.0%} of the critical load and {settings['other_p']:.0%} of the rest"
        yield f"The service levels, {shares}, are those of {_PAPER}."
    if not any(bus.critical for bus in buses):
        yield "No bus is marked as critical."
    devices = PAPER_SETTINGS["devices"]
    if all(settings[key] == devices[key] for key in devices) and any(one.facts_cost or one.pst_cost for one in lines):
        yield (
            f"A FACTS device leaves {devices['facts_reactance_factor']:.0%} of a line's reactance, and a phase shifter "
            f"turns up to {devices['phase_shift_limit_deg']:g} degrees, as in {_PAPER}."
        )
    if lines and all(line.cost(upgrade) is not None for line in lines for upgrade in LINE_OFFERS):
        yield "Every line can be hardened, and can take a switch, a FACTS device and a phase shifter."
    if count := sum(bus.new_max_mw == enough_for(draft.buses[bus.id].values) for bus in sites):
        where = counted(count, "bus")
        yield f"There is room for {_NEW_MAX_MW:g} MW of new generation, or enough for the local load, at {where}."
    if count := sum(not substation.withstands_m for substation in substations):
        yield f"Any depth of water floods {counted(count, 'substation')} with no barrier."


def _price_sentences(draft: Draft, sites: Sequence[Bus], lines: Sequence[Line]) -> Iterator[str]:
    """Of the paper's prices that something on offer has, for want of its own."""
    paper = PAPER_SETTINGS["unit costs"]
    offers = [(line, draft.all_lines[line.id].values) for line in lines] + [
        (bus, draft.buses[bus.id].values) for bus in sites
    ]

    def in_use(setting: str) -> bool:
        key = setting.removesuffix("_per_mile")
        priced = (getattr(offer, key, None) is not None and key not in given for offer, given in offers)
        return draft.settings.get(setting) == paper[setting] and any(priced)

    if in_use("harden_cost_per_mile"):
        price = f"${paper['harden_cost_per_mile']:,.0f} a mile"
        advice = "give --prices before you rely on any cost"
        logger.info("assumed: the paper's %s for hardening is a placeholder; %s", price, advice)
        yield f"Hardening costs {price}. That is a placeholder from {_PAPER}, and no estimate of a real cost."
    if prices := [f"${paper[key]:,.0f} for {what}" for key, what in _PRICE_OF.items() if in_use(key)]:
        yield f"These prices are from {_PAPER}: {', '.join(prices)}."
