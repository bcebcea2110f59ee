"""The list of upgrades, with why each is needed, for the page and for a spreadsheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from orgdt.grid.design import LINE_UPGRADES, Design, Upgrade
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.result import Need, Reason, Result
from orgdt.io.spreadsheet import Value, csv_text
from orgdt.views.wording import joined, megawatts, upgrade_place

SITE_COLUMNS = ("kind", "where", "from", "to", "length_miles", "mw")

_CSV_VERSION = 1
_CSV_COLUMNS = (
    *(*SITE_COLUMNS, "cost", "committed"),
    *("scenarios_that_need_it", "least_short_mw", "why", "format_version", "height_m"),
)
_MOST_NAMED = 3


@dataclass(frozen=True)
class UpgradeRow:
    upgrade: Upgrade
    cost: float
    committed: bool
    reason: Reason | None

    @property
    def proven(self) -> list[Need]:
        return [need for need in self.reason.needed_by if need.under != "ac"] if self.reason else []

    @property
    def least_short_mw(self) -> float | None:
        """In the worst scenario that is proven to fail. Rounded down, so that the lower bound stays one."""
        if not self.proven:
            return None
        short = max(need.short_mw or 0.0 for need in self.proven)
        steps = 1 if short >= 100 else 10 if short >= 1 else 100
        return math.floor(short * steps) / steps

    @property
    def why(self) -> str:
        parts = ["Already committed"] * self.committed
        if self.reason is None:
            return "".join(parts)
        if proven := self.proven:
            verb = "fails, by" if len(proven) == 1 else "fail, the worst by"
            parts.append(f"{_names(proven)} {verb} at least {megawatts(self.least_short_mw or 0.0)}")
        if unshown := [need for need in self.reason.needed_by if need.under == "ac"]:
            found = "no point found" if unshown[0].short_mw is None else f"{megawatts(unshown[0].short_mw)} short"
            if proven:
                parts.append(f"{len(unshown)} more not shown to work under AC")
            else:
                parts.append(f"{_names(unshown)} not shown to work under AC ({found})")
        if self.reason.unanswered:
            parts.append(f"{self.reason.unanswered} unsettled")
        elif not self.reason.needed_by:
            parts.append("no scenario needs it")
        return "; ".join(parts)


def upgrade_rows(subject: Result | Evaluation, instance: Instance) -> list[UpgradeRow]:
    """The dearest first."""
    reasons, committed = {}, set()
    if isinstance(subject, Result):
        reasons = {(reason.upgrade.kind, reason.upgrade.id): reason for reason in subject.reasons}
        committed = {(upgrade.kind, upgrade.id) for upgrade in subject.study.committed}
    rows = [
        UpgradeRow(one, one.cost(instance), (one.kind, one.id) in committed, reasons.get((one.kind, one.id)))
        for one in subject.design or Design()
    ]
    return sorted(rows, key=lambda row: -row.cost)


def site_values(upgrade: Upgrade, instance: Instance) -> list[Value]:
    """For `SITE_COLUMNS`."""
    sizes: list[Value] = [None, None, None, upgrade.mw if upgrade.kind == "generation" else None]
    if upgrade.kind in LINE_UPGRADES:
        line = instance.line(upgrade.id)
        sizes = [f"bus {line.from_bus}", f"bus {line.to_bus}", line.length_miles, None]
    return [upgrade.kind, upgrade_place(upgrade), *sizes]


def upgrades_csv(rows: Sequence[UpgradeRow], instance: Instance) -> str:
    def values(row: UpgradeRow) -> list[Value]:
        upgrade = row.upgrade
        needs = None if row.reason is None else len(row.reason.needed_by)
        return [
            *site_values(upgrade, instance),
            row.cost,
            row.committed,
            needs,
            row.least_short_mw,
            row.why,
            _CSV_VERSION,
            upgrade.height_m if upgrade.kind == "protect" else None,
        ]

    return csv_text(_CSV_COLUMNS, map(values, rows))


def _names(needs: list[Need]) -> str:
    if len(needs) > _MOST_NAMED:
        return f"{needs[0].scenario} and {len(needs) - 1} others"
    return joined(need.scenario for need in needs)
