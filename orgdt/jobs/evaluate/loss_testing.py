"""Estimates a design's loss on an instance's storms, beside the loss with no upgrades."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orgdt.grid.design import Design
from orgdt.grid.evaluation import CONFIDENCE, Losses
from orgdt.grid.loss_estimates import estimate_risk
from orgdt.grid.risk import Risk
from orgdt.grid.study import Study
from orgdt.grid.validation import check_storms
from orgdt.jobs.operating import Operated, operate_designs
from orgdt.runtime.workers import Workers


def estimate_losses(
    study: Study,
    design: Design,
    risk: Risk,
    time_limit: float | None,
    workers: Workers,
    on_progress: Callable[[int], None],
) -> tuple[Losses, Operated]:
    """The storms are taken in a shuffled order. A file may list them by hurricane, so its first are no fair sample."""
    instance = study.instance
    rates = {one.id: instance.per_year(one) for one in instance.scenarios}
    check_storms(instance, weighted=True)
    total = sum(rates.values())
    shuffled = tuple(instance.scenarios[one] for one in np.random.default_rng(0).permutation(len(rates)))
    study = replace(study, instance=replace(instance, scenarios=shuffled))
    run = operate_designs(study, [design, Design()], time_limit=time_limit, workers=workers, on_progress=on_progress)

    place = {name: number for number, name in enumerate(rates)}
    own, baseline = (tuple(sorted(storms, key=lambda one: place[one.id])) for storms in run.losses)
    weights, estimates = np.array([rates[one.id] for one in own]), []
    if weights.any():
        weights *= total / weights.sum()  # the storms that were done stand for all
        dollars = [one.loss for one in own], [one.loss for one in baseline]
        estimates = [
            estimate_risk(one, *dollars, weights, CONFIDENCE) for one in dict.fromkeys([risk, Risk("expected")])
        ]
    losses = Losses(
        risk=str(risk),
        estimates=tuple(estimates),
        stopped_by=run.stopped_by,
        scenarios=own,
        baseline_scenarios=baseline,
    )
    return losses, run
