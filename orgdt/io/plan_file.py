"""The plan file."""

from collections.abc import Iterable
from dataclasses import replace

from orgdt.errors import InputError
from orgdt.grid.plan import Plan, ScenarioLoss
from orgdt.grid.result import LEFT_OUT
from orgdt.grid.risk import Risk
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance, version_needed

PLAN_FORMAT = Format("orgdt-plan", 2)
_CODEC, _SCENARIO_CODEC = Codec(Plan), Codec(ScenarioLoss)


def read_plan(path: PathLike) -> Plan:
    """Reads a plan. Raises `InputError` where the file is not one."""
    plan = _CODEC.decode(PLAN_FORMAT.read(path), path)
    if not plan.points:
        raise InputError(f"{path}: the plan has no points")
    try:
        Risk.of(plan.study.risk)
    except InputError as error:
        raise InputError(f"{path}: study: {error}") from None
    return plan


def write_plan(plan: Plan, path: PathLike) -> None:
    """Writes a plan atomically."""
    body = _CODEC.encode(replace(plan, points=tuple(replace(one, scenarios=()) for one in plan.points), instance=None))
    distinct = {id(one.scenarios): one.scenarios for one in plan.points}  # budgets that buy one design share them
    encoded = {key: list(map(_SCENARIO_CODEC.encode, scenarios)) for key, scenarios in distinct.items()}
    for point, plain in zip(plan.points, body["points"], strict=True):
        plain["scenarios"] = encoded[id(point.scenarios)]
    if plan.instance is not None:
        body["instance"] = encode_instance(plan.instance)
    newer = (
        plan.study.upkeep
        or plan.study.yearly
        or any(not one.scenarios or uses_newer_keys(one.scenarios) for one in plan.points)
    )
    PLAN_FORMAT.write(path, body, 2 if newer or version_needed(plan.instance) > 2 else 1)


def uses_newer_keys(scenarios: Iterable[ScenarioLoss]) -> bool:
    """Whether they need version 2 of a plan, or version 3 of an evaluation."""
    return any(one.stand_in or one.ac_reason == LEFT_OUT or (one.ac and one.ac.found_by) for one in scenarios)
