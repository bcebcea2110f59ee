"""The checkpoint file: what a killed search needs in order to resume."""

import hashlib
import json
import math
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.study import Study
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance, without_annotations


@dataclass(frozen=True)
class StoredCut:
    """Σ weight · freedom[entry] ≥ 1, over the flat freedom of any scenario."""

    entries: tuple[int, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    study_sha256: str
    bound: float
    design: Design | None
    rows: tuple[StoredCut, ...]


CHECKPOINT_FORMAT = Format("orgdt-checkpoint", 1)
_CODEC = Codec(Checkpoint)


def fingerprint(study: Study) -> str:
    """Changes with anything that can change the optimum. Stored files hold it, so its recipe is part of the format."""
    instance = encode_instance(without_annotations(study.instance))
    del instance["name"], instance["angle_limit_deg"]
    fixed = study.committed, study.ruled_out
    constraints = [
        sorted((one.kind, one.id, one.mw or one.height_m, *filter(None, [one.grade])) for one in part) for part in fixed
    ]
    facts = [instance, study.model, study.upgrades, study.angle_limit_deg, study.load_scale, constraints]
    # Read back with whole numbers as floats, so that 100 and 100.0 are one study.
    text = json.dumps(json.loads(json.dumps(facts), parse_int=float), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def read_checkpoint(path: PathLike, study: Study) -> Checkpoint:
    checkpoint = _CODEC.decode(CHECKPOINT_FORMAT.read(path), path)
    check_same_study(path, checkpoint.study_sha256 == fingerprint(study), "result")
    for number, row in enumerate(checkpoint.rows, 1):
        if not is_sound(row, study):
            raise InputError(f"{path}: row number {number} is damaged")
    if not 0 <= checkpoint.bound < math.inf:
        raise InputError(f"{path}: the bound is damaged")
    return checkpoint


def check_same_study(path: PathLike, same: bool, answer: str) -> None:
    if not same:
        raise InputError(
            f"{path}: this checkpoint is from another study (the instance, model, upgrades, angle limit, load scale "
            f"or constraints differ); name another file, or use its {answer} with --start"
        )


def is_sound(row: StoredCut, study: Study) -> bool:
    sites, code = len(study.floodable) + len(study.freezable), len(study.network.code)
    size = 4 * len(study.instance.lines) + sites + code + len(study.instance.buses)
    in_range = all(0 <= entry < size for entry in row.entries) and all(0 <= w < math.inf for w in row.weights)
    return in_range and len(row.entries) == len(row.weights)


def write_checkpoint(checkpoint: Checkpoint, path: PathLike) -> None:
    CHECKPOINT_FORMAT.write(path, _CODEC.encode(checkpoint))
