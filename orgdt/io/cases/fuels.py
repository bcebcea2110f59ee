"""One plain word for each fuel, in place of the many that cases and planners use."""

import re

_OTHER_WORDS = {
    "gas": "ng, lng, natural gas, fossil gas, ccgt, ocgt, ngcc, ngct, gas cc, gas ct",
    "coal": "lignite, hard coal, brown coal, anthracite",
    "nuclear": "nuc, uranium",
    "hydro": "hydrops, ror, run of river, phs, pumped hydro, reservoir, water",
    "oil": "dfo, rfo, jetfuel, diesel, fuel oil, petroleum",
    "biomass": "wood, solid biomass, bioenergy",
    "wind": "wp, wt, onwind, offwind, offwind ac, offwind dc, offwind float, onshore wind, offshore wind, "
    "wind onshore, wind offshore",
    "solar": "pv, solar pv, solar hsat, solar rooftop, photovoltaic",
    "": "unknown, sync, async, wye, delta, ac, electricity",  # which name no fuel
}
_FUELS = {word: fuel for fuel, words in _OTHER_WORDS.items() for word in words.split(", ")}


def plain_fuel(word: str) -> str:
    """A word that is not known stays, in lower case. One that names no fuel gives an empty string."""
    word = " ".join(word.lower().split())
    return _FUELS.get(re.sub("[-_]", " ", word), word)
