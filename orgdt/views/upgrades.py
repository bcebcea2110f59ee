"""The list of upgrades, with why each is needed, for the page and for a spreadsheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from orgdt.grid.design import Upgrade
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS
from orgdt.grid.plan import Plan
from orgdt.grid.result import Need, Reason, Result
from orgdt.io.spreadsheet import Value, csv_text
from orgdt.views.hazards import ADDRESSES_NOTE
from orgdt.views.names import bus_name, line_kv, line_name
from orgdt.views.purchases import Purchase, grade_of, purchases
from orgdt.views.storms import DesignView
from orgdt.views.wording import megawatts

SITE_COLUMNS = ("kind", "where", "from", "to", "length_miles", "mw")
NAME_COLUMNS = ("name", "kv", "grade", "project", "hazards")

_CSV_VERSION = 2
_CSV_COLUMNS = (
    *(*SITE_COLUMNS, "cost", "committed"),
    *("scenarios_that_need_it", "least_short_mw", "why", "format_version", "height_m", "scenarios_unsettled"),
    *("scenarios_estimated_to_need_it", "estimated_short_mw", *NAME_COLUMNS),
)
_MOST_NAMED = 3


@dataclass(frozen=True)
class UpgradeRow:
    purchase: Purchase
    committed: bool
    reason: Reason | None
    hazards: str | None  # those that it addresses, where the study has several

    @property
    def proven(self) -> list[Need]:
        return [need for need in self.reason.needed_by if need.under != "ac"] if self.reason else []

    @property
    def needed_in(self) -> int | None:
        """How many scenarios are known to need it. Never 0 while any is unsettled, which would call it needless."""
        if self.reason is None or (self.reason.unanswered and not self.reason.needed_by):
            return None
        return len(self.reason.needed_by)

    @property
    def unsettled_in(self) -> int | None:
        return None if self.reason is None else self.reason.unanswered

    @property
    def least_short_mw(self) -> float | None:
        """In the worst scenario that is proven to fail. Rounded down, so that the lower bound stays one."""
        if not self.proven:
            return None
        short = max(need.short_mw or 0.0 for need in self.proven)
        steps = 1 if short >= 100 else 10 if short >= 1 else 100
        return math.floor(short * steps) / steps

    @property
    def estimated_in(self) -> int | None:
        """How many of the unsettled scenarios the linear flow expects to need it."""
        estimates = self.reason.estimated_mw if self.reason else {}
        return sum(mw > 0 for mw in estimates.values()) if estimates else None

    @property
    def estimated_short_mw(self) -> float | None:
        return max(self.reason.estimated_mw.values(), default=None) if self.reason else None

    @property
    def why(self) -> str:
        reason, parts = self.reason, []
        if proven := self.proven:
            verb = "fails, by" if len(proven) == 1 else "fail, the worst by"
            parts.append(f"{_names(proven)} {verb} at least {megawatts(self.least_short_mw or 0.0)}")
        if reason and (unshown := [need for need in reason.needed_by if need.under == "ac"]):
            found = "no point found" if unshown[0].short_mw is None else f"{megawatts(unshown[0].short_mw)} short"
            lead = "needed only under AC:" if reason.only_under_ac else "under AC,"
            parts.append(f"{lead} {_names(unshown)} not shown to work ({found})")
        if reason and reason.unanswered:
            parts.append(f"{reason.unanswered:,} {'more ' * bool(parts)}not settled{self._estimate(reason)}")
        return "; ".join(["committed"] * self.committed + (parts or ["no scenario needs it"] * bool(reason)))

    def _estimate(self, reason: Reason) -> str:
        if (failing := self.estimated_in) is None:
            return ""
        among = f" of the {len(reason.estimated_mw):,} tried" * (len(reason.estimated_mw) < reason.unanswered)
        if not failing:
            return f" (estimate: none{among} fails)"
        verb = "fails, by about" if failing == 1 else "fail, the worst by about"
        return f" (estimate: {failing:,}{among} {verb} {megawatts(self.estimated_short_mw or 0.0)})"


def upgrade_rows(subject: Result | Evaluation | Plan, view: DesignView) -> list[UpgradeRow]:
    """Of one of the subject's designs, in that design's order."""
    reasons = {reason.upgrade.place: reason for reason in subject.reasons} if isinstance(subject, Result) else {}
    committed = set() if isinstance(subject, Evaluation) else {one.place for one in subject.study.committed}
    addressed, rows = view.hazards.addressed(view.design), []
    for one in purchases(view.design, view.instance):
        reason = reasons.get(one.first.place)
        hazards = addressed(one, [need.scenario for need in reason.needed_by] if reason else ())
        rows.append(UpgradeRow(one, one.first.place in committed, reason, hazards))
    return rows


def reasons_note(rows: Sequence[UpgradeRow]) -> str:
    """How to read `why`."""
    note = ""
    if any(one.reason for one in rows):
        whole = ", and each project whole" * any(one.purchase.project for one in rows)
        note = f"Each upgrade is taken out alone{whole}. A shortfall sums all the service levels, MW and MVAr alike."
    if any(one.unsettled_in for one in rows):
        note += " A scenario that is not settled gave no answer in the time allowed, and may need the upgrade too."
    if any(one.estimated_in is not None for one in rows):
        note += " An estimate is no proof: it comes from a linear flow, which knows no voltage or reactive power."
    if any(one.hazards is not None for one in rows):
        note += f" {ADDRESSES_NOTE}"
    return note.strip()


def site_values(upgrade: Upgrade, instance: Instance) -> list[Value]:
    """For `SITE_COLUMNS`. The word before an id keeps a spreadsheet from reading 1-2 as a date."""
    sizes: list[Value] = [None, None, None, sized(upgrade, "mw")]
    if upgrade.on_line:
        line = instance.line(upgrade.id)
        sizes = [f"bus {line.from_bus}", f"bus {line.to_bus}", line.length_miles, None]
    return [upgrade.kind, f"{KINDS[upgrade.kind].asset} {upgrade.id}", *sizes]


def sized(upgrade: Upgrade, size: str) -> float | None:
    """Its "mw" or its "height_m", if that is the size of its kind."""
    return upgrade.size if KINDS[upgrade.kind].size == size else None


def name_values(upgrade: Upgrade, purchase: Purchase, hazards: str | None) -> list[Value]:
    """For `NAME_COLUMNS`."""
    instance, asset, name, kv = purchase.instance, KINDS[upgrade.kind].asset, None, None
    if asset == "line":
        line = instance.line(upgrade.id)
        name, kv = line_name(instance, line), line_kv(instance, line)
    elif asset == "bus":
        bus = instance.bus(upgrade.id)
        name, kv = bus_name(bus), bus.kv
    return [name, kv, grade_of(upgrade, instance), purchase.project, hazards or None]


def upgrades_csv(rows: Sequence[UpgradeRow]) -> str:
    """With a record for each line of a project."""
    records = (
        [
            *(*site_values(upgrade, row.purchase.instance), cost, row.committed),
            *(row.needed_in, row.least_short_mw, row.why, _CSV_VERSION, sized(upgrade, "height_m"), row.unsettled_in),
            *(row.estimated_in, row.estimated_short_mw, *name_values(upgrade, row.purchase, row.hazards)),
        ]
        for row in rows
        for upgrade, cost in row.purchase.costs.items()
    )
    return csv_text(_CSV_COLUMNS, records)


def _names(needs: list[Need]) -> str:
    named = ", ".join(need.scenario for need in needs[:_MOST_NAMED])
    return named if len(needs) <= _MOST_NAMED else f"{named} and {len(needs) - _MOST_NAMED:,} more"
