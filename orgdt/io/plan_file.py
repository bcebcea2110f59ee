"""The plan file."""

from dataclasses import replace

from orgdt.errors import InputError
from orgdt.grid.plan import Plan
from orgdt.grid.risk import Risk
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance

PLAN_FORMAT = Format("orgdt-plan", 1)
_CODEC = Codec(Plan)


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
    body = _CODEC.encode(replace(plan, instance=None))
    if plan.instance is not None:
        body["instance"] = encode_instance(plan.instance)
    PLAN_FORMAT.write(path, body)
