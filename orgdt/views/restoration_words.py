"""The sentences and cells about restoration that the terminal, the page and the workbook share."""

from orgdt.io.text import counted
from orgdt.views.restoration import RESTORED_SHARES, Curve, Restoration, RestoredStorm
from orgdt.views.wording import assuming, capital, megawatts, money, rounded_money

DISTRIBUTION = "Most of a hurricane's outages come from distribution, which orgdt does not model."


def headers(restoration: Restoration) -> list[str]:
    """Of the figures in `cells`."""
    return [
        "Most load lost",
        *["Customers out", "Customer minutes"] * restoration.has_customers,
        *(f"Days to {100 * share:g}%" for share in RESTORED_SHARES),
        *["Repair bill"] * restoration.has_stages,
    ]


def cells(restoration: Restoration, storm: RestoredStorm, curve: Curve) -> list[str]:
    customers = [f"{curve.most(curve.customers_out):,.0f}", f"{curve.customer_minutes:,.0f}"]
    return [
        megawatts(curve.most(curve.lost_mw)),
        *customers * restoration.has_customers,
        *(f"{storm.days_to(curve, share):,.2f}" for share in RESTORED_SHARES),
        *[money(curve.record.repair_cost or 0.0)] * restoration.has_stages,
    ]


def title(restoration: Restoration) -> str:
    crews = "crews to spare" if restoration.crews is None else counted(restoration.crews, "crew")
    return f"Restoration, with {crews}" if restoration.has_stages else "Customers without power"


def figures_note(restoration: Restoration) -> str:
    what = "customers" if restoration.has_customers else "load"
    note = f"The days run until that share of the {what} lost at the storm's peak is back"
    note += ", and both cases are measured against the higher of their peaks." if restoration.compared else "."
    if restoration.has_customers:
        note = f"Customers out are the most at any time. {DISTRIBUTION} {note}"
    return note


def yearly_sentence(restoration: Restoration, defaults: str | None) -> str | None:
    if (minutes := restoration.yearly_minutes()) is None:
        return None
    own = f"{minutes[0]:,.0f} with the design, against " * restoration.compared
    words = f"The customer minutes expected in a year{restoration.sample} are {own}{minutes[1]:,.0f} with "
    return f"{assuming(words + restoration.baseline, defaults)}. {DISTRIBUTION}"


def order_sentence(restoration: Restoration) -> str | None:
    """What the orders gain over mending the highest-rated lines first."""
    gains, orders = [], []
    for number, (case, _) in enumerate(restoration.cases(restoration.storms[0])):
        own = [order for storm in restoration.storms if (order := restoration.cases(storm)[number][1].order)]
        if own:
            gain, usual = sum(one.gain for one in own), sum(one.lost_load_by_rating for one in own)
            gains.append(f"{rounded_money(gain)}{f' ({100 * gain / usual:.1f}%)' if usual > 0 else ''} with {case}")
            orders += own
    if not orders:
        return None
    storms = "" if len(restoration.storms) == 1 else f"summed over these {len(restoration.storms):,} storms, "
    words = f"{storms}the order saves lost load worth {', and '.join(gains)}, against the highest-rated lines first."
    if any(one.estimated for one in orders):
        words += " That is an estimate by the linear flow. The curve itself is verified under exact AC, in stages that"
        words += " may count a repair as done later than it is."
    if all(one.tried_all for one in orders):
        return f"{capital(words)} Every other order was tried or ruled out."
    return f"{capital(words)} A better order may exist."
