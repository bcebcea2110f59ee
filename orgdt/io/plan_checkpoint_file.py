"""The checkpoint of a plan. Its cuts and designs serve any budgets and any measure of risk."""

import hashlib
import json
import math
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.repairs import has_repairs, repair_hours
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import StoredCut, check_same_study, fingerprint, is_sound
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.tuning import MOST_VALUED_GROUPS


@dataclass(frozen=True, kw_only=True)
class StoredLossCut:
    """In one stage of a scenario, loss + Σ weight · freedom[entry] ≥ need. A group of −1 is the whole loss."""

    scenario: int
    group: int
    need: float
    terms: StoredCut


@dataclass(frozen=True, kw_only=True)
class StoredBound:
    risk: str
    budget: float
    bound: float


@dataclass(frozen=True, kw_only=True)
class PlanCheckpoint:
    study_sha256: str
    bounds: tuple[StoredBound, ...]
    designs: tuple[Design, ...]
    cuts: tuple[StoredLossCut, ...]


PLAN_CHECKPOINT_FORMAT = Format("orgdt-plan-checkpoint", 1)
_CODEC = Codec(PlanCheckpoint)


def plan_fingerprint(study: Study) -> str:
    """Stored files hold it, so its recipe is part of the format."""
    instance = study.instance
    storms = [[float(instance.per_year(one)), float(instance.hours(one))] for one in instance.scenarios]
    values = [float(instance.lost_load_value.critical), float(instance.lost_load_value.other)]
    facts: list[object] = [fingerprint(study), storms, values]
    if any(map(has_repairs, instance.scenarios)) or any(one.lost_load_value is not None for one in instance.buses):
        repairs = [
            sorted((name, float(repair_hours(instance, one, some, name)), float(some[name].cost)) for name in some)
            for one in instance.scenarios
            for some in (one.line_repairs, one.substation_repairs)
        ]
        facts += [repairs, [float(instance.value_at(one)) for one in instance.buses]]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def read_plan_checkpoint(path: PathLike, study: Study) -> PlanCheckpoint:
    checkpoint = _CODEC.decode(PLAN_CHECKPOINT_FORMAT.read(path), path)
    check_same_study(path, checkpoint.study_sha256 == plan_fingerprint(study), "plan")
    for number, cut in enumerate(checkpoint.cuts, 1):
        in_range = 0 <= cut.scenario < len(study.stages) and -1 <= cut.group < MOST_VALUED_GROUPS
        if not (in_range and math.isfinite(cut.need) and is_sound(cut.terms, study)):
            raise InputError(f"{path}: cut number {number} is damaged")
    if not all(0 <= one.bound < math.inf for one in checkpoint.bounds):
        raise InputError(f"{path}: a bound is damaged")
    return checkpoint


def write_plan_checkpoint(checkpoint: PlanCheckpoint, path: PathLike) -> None:
    PLAN_CHECKPOINT_FORMAT.write(path, _CODEC.encode(checkpoint))
