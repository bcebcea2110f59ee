"""The checkpoint of a search for a survival target. It holds every test, since each spends a chance of error."""

import hashlib
import json
import math
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Verdict
from orgdt.grid.study import Study
from orgdt.io.checkpoint_file import fingerprint
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike

VERDICT_LETTERS: dict[Verdict, str] = {"pass": "p", "fail": "f", "not_shown": "n"}


@dataclass(frozen=True, kw_only=True)
class StoredTest:
    design: Design
    ratio: float
    most: int
    verdicts: str  # a letter for each storm in turn


@dataclass(frozen=True, kw_only=True)
class SurvivalCheckpoint:
    study_sha256: str
    bound: float
    design: Design | None  # that the search last held
    tests: tuple[StoredTest, ...]


SURVIVAL_CHECKPOINT_FORMAT = Format("orgdt-survival-checkpoint", 1)
_CODEC = Codec(SurvivalCheckpoint)


def survival_fingerprint(study: Study, share: float, confidence: float, seed: int) -> str:
    instance = study.instance
    events = [
        (instance.per_year(one), sorted(one.graded_chances()), sorted(instance.water(one).items()))
        for one in instance.events
    ]
    weather = [[one.load_factor, sorted(one.out_mw.items()), sorted(one.frozen_mw.items())] for one in instance.events]
    corridors = [one.corridor for one in instance.lines]
    required = [one.event is None for one in instance.scenarios]
    facts = json.loads(
        json.dumps([fingerprint(study), events, weather, corridors, required, share, confidence, str(seed)]),
        parse_int=float,
    )
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def read_survival_checkpoint(path: PathLike, study: Study, sha256: str) -> SurvivalCheckpoint:
    checkpoint = _CODEC.decode(SURVIVAL_CHECKPOINT_FORMAT.read(path), path)
    if checkpoint.study_sha256 != sha256:
        raise InputError(
            f"{path}: this checkpoint is from another study (the instance, its events, the target, the confidence, the "
            "seed or another choice differs); name another file, or use its result with --start"
        )
    if not 0 <= checkpoint.bound < math.inf:
        raise InputError(f"{path}: the bound is damaged")
    for number, test in enumerate(checkpoint.tests, 1):
        known = set(test.verdicts) <= set(VERDICT_LETTERS.values()) and len(test.verdicts) <= test.most
        if not (known and 0 < test.ratio < 1 and set(study.fit(test.design)[0]) == set(test.design)):
            raise InputError(f"{path}: test number {number} is damaged")
    return checkpoint


def write_survival_checkpoint(checkpoint: SurvivalCheckpoint, path: PathLike) -> None:
    SURVIVAL_CHECKPOINT_FORMAT.write(path, _CODEC.encode(checkpoint))
