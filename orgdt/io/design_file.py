"""A design from a file: a result, an evaluation, or a hand-written document with only a `design`."""

from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.instance import Scenario
from orgdt.io.documents import Codec
from orgdt.io.evaluation_file import EVALUATION_FORMAT
from orgdt.io.files import PathLike
from orgdt.io.json_file import read_json
from orgdt.io.result_file import RESULT_FORMAT


@dataclass(frozen=True, kw_only=True)
class DesignFile:
    """A design, with the conditions that it was made for where the file states them."""

    design: Design
    angle_limit_deg: float | None = None
    load_scale: float | None = None
    scenarios: tuple[Scenario, ...] = ()  # those that a result's design was chosen to survive


_CODEC = Codec(DesignFile)


def read_design(path: PathLike) -> Design:
    """Reads the `design` of a result, or of a JSON file with only that key. Raises `InputError` where there is none."""
    return read_design_file(path).design


def read_design_file(path: PathLike) -> DesignFile:
    document = read_json(path)
    solved = document.get("instance") if document.get("format") == RESULT_FORMAT.name else None
    scenarios = solved.get("scenarios", []) if isinstance(solved, dict) else []
    if "format" in document:
        kind = EVALUATION_FORMAT if document["format"] == EVALUATION_FORMAT.name else RESULT_FORMAT
        document = kind.unwrap(document, path)
    if "design" not in document:
        raise InputError(
            f'{path}: the key \'design\' is missing; write, for example, {{"design": {{"harden": ["1-2"]}}}}'
        )
    if document["design"] is None:
        raise InputError(f"{path}: this result has no design")
    study = document.get("study")
    conditions = {key: study.get(key) for key in ("angle_limit_deg", "load_scale")} if isinstance(study, dict) else {}
    return _CODEC.decode({"design": document["design"], "scenarios": scenarios, **conditions}, path)
