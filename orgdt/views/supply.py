"""Who loses power over all of a design's storms, with the design and without it."""

from collections.abc import Iterable

import numpy as np

from orgdt.grid.plan import ScenarioLoss
from orgdt.io.text import counted
from orgdt.views.loads import Unserved
from orgdt.views.names import called
from orgdt.views.storms import DesignView, StormView
from orgdt.views.verdicts import total_shortfall
from orgdt.views.wording import joined, megawatts, shares_served

_TONE_ORDER = ("bad", "warn", "plain", "good")
_MOST_BUSES_NAMED = 6
_NOTICEABLE_MW = 0.1


def knows_losses(view: DesignView) -> bool:
    return any(storm.serves_most for storm in view.storms)


def compares(view: DesignView) -> bool:
    """It has upgrades, and knows what is lost without them."""
    return any(view.design) and any(storm.lost_without for storm in view.storms)


def worst_first(view: DesignView) -> list[int]:
    """By the load lost, after any storm that does not work and has no such figure. Older files go by the verdict."""
    by_loss = knows_losses(view)

    def severity(index: int) -> tuple[float, ...]:
        storm = view.storms[index]
        tone = storm.verdict[0]
        lost = storm.lost.total_mw if storm.lost else np.inf if tone in ("bad", "warn") else -1.0
        short = total_shortfall(storm.judged) if storm.judged else 0.0
        return -lost if by_loss else 0, _TONE_ORDER.index(tone), -short, -len(storm.flooded), -int(storm.hit.sum())

    return sorted(range(len(view.storms)), key=severity)


def loss_text(lost: Unserved) -> str:
    """Such as "42.0 MW (2.0 MW critical)"."""
    if not lost.total_mw:
        return "None"
    critical = megawatts(lost.critical_mw) if lost.critical_mw else "none"
    return megawatts(lost.total_mw) + f" ({critical} critical)" * bool(lost.loads.critical.any())


def worst_loss(view: DesignView) -> tuple[str, str] | None:
    """The most load that any storm loses, and a note on it."""
    known = [(storm, storm.lost) for storm in view.storms if storm.serves_most and storm.lost]
    if not known or view.telling:
        return None
    storm, lost = max(known, key=lambda pair: pair[1].total_mw)
    share = lost.total_mw / lost.loads.mw.sum() if lost.total_mw else 0.0
    note = f"That is {share:.2%} of the load, in {storm.id}" if lost.total_mw else "Every load is served"
    if compares(view):
        bare = max(view.storms, key=lambda one: one.lost_without.total_mw if one.lost_without else -1)
        assert bare.lost_without is not None
        note += f". With no upgrades, the most is {_about(bare)}{megawatts(bare.lost_without.total_mw)}"
    if len(known) < len(view.storms):
        note += f". It is known for {len(known):,} of the {len(view.storms):,} scenarios"
    return megawatts(lost.total_mw) if lost.total_mw else "None", note


def _about(storm: StormView) -> str:
    return "an estimated " * storm.without_estimated


def critical_outages(view: DesignView) -> str | None:
    """Names the critical buses that have no power in some storm, which a service level for the group can hide."""
    storms = [one for one in view.storms if not (isinstance(one.record, ScenarioLoss) and one.record.stand_in)]
    counts = view.loads.critical * np.sum([storm.without_power for storm in storms], axis=0, dtype=int)
    buses = sorted(np.flatnonzero(counts).tolist(), key=lambda at: (-counts[at], -view.loads.mw[at]))
    if not buses:
        return None

    def outage(at: int) -> str:
        load = "usually " * any(storm.loads is not view.loads for storm in storms) + megawatts(view.loads.mw[at])
        often = f"all {len(storms):,}" if counts[at] == len(storms) > 1 else f"{counts[at]:,} of {len(storms):,}"
        return f"{called(view.instance, 'bus', view.instance.buses[at].id)} ({load}) in {often}"

    named = list(map(outage, buses[:_MOST_BUSES_NAMED]))
    named += [f"{len(buses) - len(named):,} more"] * (len(buses) > len(named))
    verb = "has" if len(buses) == 1 else "have"
    words = f"{counted(len(buses), 'critical bus')} {verb} no power in some {view.noun}s: {joined(named)}."
    if any(storm.judged for storm in storms):
        words += " The service levels are for the critical load as a whole, and not for each bus"
        words += ", unless it has a least share of its own" * any(bus.min_served for bus in view.instance.buses) + "."
    return words


def _least_served(losses: Iterable[Unserved | None]) -> str:
    return joined(shares_served(np.min([one.served_pct() for one in losses if one], axis=0)))


def supply_sentence(view: DesignView) -> str | None:
    """Of the storms whose points serve all they can."""
    storms = [storm for storm in view.storms if storm.serves_most]
    if not storms or not (served := _least_served(storm.lost for storm in storms)):
        return None
    where = f"every {view.noun}" if len(storms) == len(view.storms) else f"{len(storms):,} of the {view.noun}s"
    words = f"In {where}, the {'design' if any(view.design) else 'grid'} serves {served}."
    if compares(view):
        without = _least_served(storm.lost_without for storm in view.storms)
        words += f" With no upgrades, the best operations found serve {without}."
    return words


def supply_caveats(view: DesignView) -> list[str]:
    """What the stored points cannot show."""
    storms, caveats = view.storms, []
    if view.telling:
        caveats.append(
            "The scenarios here are a few telling storms, picked from all those drawn and with failures favoured. "
            "They are examples, and do not show how often anything happens."
        )
    if thrifty := sum(one.unserved is not None and not one.serves_most for one in storms):
        which = "The operating points" if thrifty == len(storms) else f"In {counted(thrifty, 'scenario')}, the points"
        caveats.append(
            f"{which} in this file had only to meet the service levels. They show the verdict, the damage and one way "
            "to run the grid. They may shed load that the grid could serve, so they cannot show who must lose power, "
            "or how much the design saves. An older orgdt stores such points, and so does a run that is short of "
            "time, or has --crews on a large grid. Run it again without either for those figures."
        )
    if pointless := sum(one.unserved is None for one in storms):
        caveats.append(f"The load served is not known for {counted(pointless, 'scenario')} with no AC point.")
    if not any(view.design):
        return caveats
    if unknown := sum(one.serves_most and one.lost_without is None for one in storms):
        caveats.append(f"The loss without the design was not worked out for {counted(unknown, 'scenario')}.")
    if estimated := sum(one.without_estimated for one in storms):
        caveats.append(
            f"In {counted(estimated, 'scenario')} the loss without the design is an estimate, with no verified point."
        )
    pairs = [(one.lost, one.lost_without) for one in storms if one.lost and one.lost_without]
    if dearer := sum(lost.total_mw > without.total_mw + _NOTICEABLE_MW for lost, without in pairs):
        caveats.append(
            f"In {counted(dearer, 'scenario')} more load is lost in all with the design than without it. Critical load "
            "and the service levels come before the total, and the search for a point is local."
        )
    return caveats
