"""Figures and names in words."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS
from orgdt.io.text import counted

Tone = Literal["good", "warn", "bad", "plain"]

MODELS = {"qc": "relaxed AC model", "dc": "linear model"}
STOPS = {"time_limit": "at the time limit", "interrupt": "by Ctrl-C or SIGTERM", "solver_error": "by a solver error"}


@dataclass(frozen=True)
class Card:
    """A figure that backs an answer."""

    label: str
    value: str
    note: str
    tone: Tone = "plain"


def money(amount: float | None) -> str:
    return "-" if amount is None else f"${amount:,.0f}"


def short_money(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"${amount / size:.4g}{suffix}"
    return f"${amount:.4g}"


def rounded_money(amount: float, digits: int = 3, down: bool = False) -> str:
    """An estimate, to a few significant `digits`. A lower bound is rounded `down`, so that it stays one."""
    if abs(amount) < 0.005:
        return "$0"
    step = 10.0 ** max(math.floor(math.log10(abs(amount))) + 1 - digits, -2)
    size = abs(step * (math.floor(amount / step + 1e-9) if down else round(amount / step)))
    sign = "-" if amount < 0 else ""
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= unit:
            return f"{sign}${size / unit:,.{digits + 6}g}\xa0{word}"
    return f"{sign}${size:,.{2 if size < 100 else 0}f}"


def ratio_text(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio:z,.{2 if ratio < 10 else 1}f} to 1"


def lost_load_price(instance: Instance) -> str:
    value = instance.lost_load_value
    if value.critical == value.other:
        return f"{money(value.other)} a MWh{own_values(instance)}"
    return (
        f"{money(value.critical)} a MWh where it is critical, and {money(value.other)} elsewhere{own_values(instance)}"
    )


def own_values(instance: Instance) -> str:
    """Follows the value of lost load, where some buses have their own."""
    values = [bus.lost_load_value for bus in instance.buses if bus.lost_load_value is not None]
    if not values:
        return ""
    span = " to ".join(dict.fromkeys(map(money, (min(values), max(values)))))
    return f", but {span} at {counted(len(values), 'bus')} with {'its' if len(values) == 1 else 'their'} own value"


def assuming(words: str, defaults: str | None) -> str:
    """For the words beside a figure that rests on how often the storms come or how long they last."""
    return f"{words} ({defaults})" if defaults else words


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.2f}%"


def megawatts(amount: float, unit: str = "MW") -> str:
    return f"{amount:,.{0 if abs(amount) >= 100 else 1 if abs(amount) >= 1 else 2}f} {unit}"


def metres(amount: float) -> str:
    """To the millimetre, so that water just above a barrier does not read as level with it."""
    return f"{round(amount, 3):g} m"


def share_served(pct: float) -> str:
    """Rounded down, since it follows "at least"."""
    return "-" if pct != pct else "100%" if pct >= 100 else f"{math.floor(100 * pct + 1e-3) / 100:.2f}%"


def shares_served(pct: Iterable[float]) -> list[str]:
    """Of the critical and of the other load, where there is any."""
    known = ((group, share) for group, share in zip(("critical", "other"), pct, strict=True) if share == share)
    return [f"{'at least ' if share < 100 else ''}{share_served(share)} of {group} load" for group, share in known]


def joined(parts: Iterable[str], word: str = "and") -> str:
    *first, last = list(parts) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last


def kinds_in_prose(kinds: Iterable[str], word: str = "and") -> str:
    return joined((KINDS[kind].in_prose if kind in KINDS else kind for kind in kinds), word)
