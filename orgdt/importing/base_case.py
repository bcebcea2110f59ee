"""Checks that the undamaged grid can serve its whole load under AC, since a misread case usually cannot."""

import logging
import math
from dataclasses import replace

from orgdt.errors import SolverError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import ScenarioEvaluation
from orgdt.grid.instance import Instance, Scenario, Service
from orgdt.io.text import listing
from orgdt.jobs.evaluate.evaluating import evaluate

logger = logging.getLogger(__name__)

_ADVICE = (
    "A study may buy upgrades to make up for this. Look through the warnings above for equipment that was left out, "
    "and check the case's ratings, voltage limits and generator limits"
)


def check_base_case(instance: Instance, seconds: float) -> str:
    """Returns the finding in a few words, and logs a warning with the details unless the load is served."""
    logger.info("checking the undamaged grid under AC, for up to %g s (--no-check skips this)", seconds)
    try:
        evaluation = evaluate(_calm(instance), Design(), time_limit=seconds, workers=1, most_served=False)
    except SolverError as error:
        logger.warning("the check of the undamaged grid failed, which says nothing of the grid: %s", error)
        return "not checked"
    if evaluation.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if not evaluation.scenarios:
        logger.warning("the check of the undamaged grid ran out of time, which says nothing of the grid")
        return f"not settled in {seconds:g} s (--check-time allows more)"
    (outcome,) = evaluation.scenarios
    if outcome.verdict == "pass":
        return "serves all of its load under AC"
    if outcome.verdict == "fail":
        claim = (
            f"as imported, the undamaged grid cannot serve all of its load: it is proven to fall short{_least(outcome)}"
        )
        finding = "cannot serve all of its load (see the warning)"
    else:
        claim = "no way was found to serve all of the undamaged grid's load. The search is local, so one may exist"
        finding = "not shown to serve all of its load (see the warning)"
    logger.warning("%s. %s%s", claim, _where(outcome), _ADVICE)
    return finding


def _calm(instance: Instance) -> Instance:
    return replace(
        instance,
        service=Service(critical_p=1.0, critical_q=1.0, other_p=1.0, other_q=1.0),
        buses=tuple(replace(bus, critical=False, zone=None) for bus in instance.buses),
        zones=(),
        scenarios=(Scenario(id="calm", damaged=()),),
    )


def _least(outcome: ScenarioEvaluation) -> str:
    least = math.floor(100 * outcome.least_short_mw) / 100
    return f" by at least {least:,.10g} MW and MVAr together" if least else ""


def _where(outcome: ScenarioEvaluation) -> str:
    losses = []
    for unit, lost in (("MW", outcome.lost_mw), ("MVAr", outcome.lost_mvar)):
        if buses := listing(f"{bus} ({size:,.2f})" for bus, size in lost.items()):
            losses.append(f"{sum(lost.values()):,.2f} {unit} unserved, at buses {buses}")
    if not losses:
        return "" if outcome.ac_reason is None else f"The AC solve found no operating point ({outcome.ac_reason}). "
    physics = "under AC" if outcome.ac is not None else "under a relaxation of AC"
    return f"The best operation found {physics} leaves {'; and '.join(losses)}. "
