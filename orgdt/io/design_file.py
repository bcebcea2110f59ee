"""A design from a file: a result, an evaluation, a point of a plan, or a hand-written document with only a `design`."""

import logging
from dataclasses import dataclass

from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Terms
from orgdt.grid.instance import Scenario
from orgdt.io.documents import Codec
from orgdt.io.evaluation_file import EVALUATION_FORMAT
from orgdt.io.files import PathLike
from orgdt.io.json_file import read_json
from orgdt.io.plan_file import PLAN_FORMAT, read_plan
from orgdt.io.result_file import RESULT_FORMAT

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class DesignFile:
    """A design, with the conditions that it was made for where the file states them."""

    design: Design
    angle_limit_deg: float | None = None
    load_scale: float | None = None
    scenarios: tuple[Scenario, ...] = ()  # those that the design was chosen for
    risk: str | None = None  # the measure that it was chosen by, if it is a point of a plan
    budget: float | None = None  # of that point
    terms: Terms | None = None  # of that plan, unless they are the defaults


_CODEC = Codec(DesignFile)


def read_design(path: PathLike, point: float | None = None) -> Design:
    """Reads the `design` of a result, or of a JSON file with only that key. Raises `InputError` where there is none.

    From a plan it takes the `point` with that budget, or else the one with the best net benefit.
    """
    return read_design_file(path, point).design


def read_design_file(path: PathLike, point: float | None = None) -> DesignFile:
    document = read_json(path)
    if document.get("format") == PLAN_FORMAT.name:
        del document  # a plan can be large, and is about to be read again
        return _from_plan(path, point)
    if point is not None:
        raise InputError(f"{path}: this is not a plan, so it has no points to choose from")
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


def _from_plan(path: PathLike, budget: float | None) -> DesignFile:
    plan = read_plan(path)
    try:
        point = plan.best if budget is None else plan.point(budget)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if budget is None:
        logger.info(
            "Taking the point of %s with the best net benefit, whose budget is $%s.", path, f"{point.budget:,.15g}"
        )
    terms = Terms(years=plan.study.years, discount=plan.study.discount, upkeep=plan.study.upkeep)
    return DesignFile(
        design=point.design,
        angle_limit_deg=plan.study.angle_limit_deg,
        load_scale=plan.study.load_scale,
        scenarios=() if plan.instance is None else plan.instance.scenarios,
        risk=plan.study.risk,
        budget=point.budget,
        terms=None if terms == Terms() else terms,
    )
