"""The evaluation file."""

from dataclasses import replace

from orgdt.grid.evaluation import Evaluation
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance, version_needed
from orgdt.io.plan_file import uses_newer_keys
from orgdt.io.result_file import version_for

EVALUATION_FORMAT = Format("orgdt-evaluation", 3)
_CODEC = Codec(Evaluation)


def read_evaluation(path: PathLike) -> Evaluation:
    """Reads an evaluation. Raises `InputError` where the file is not one."""
    return _CODEC.decode(EVALUATION_FORMAT.read(path), path)


def write_evaluation(evaluation: Evaluation, path: PathLike) -> None:
    """Writes an evaluation atomically."""
    body = _CODEC.encode(replace(evaluation, instance=None))
    if not evaluation.own_scenarios:  # so that earlier releases can still read the file
        del body["own_scenarios"]
    if evaluation.instance is not None:
        body["instance"] = encode_instance(evaluation.instance)
    EVALUATION_FORMAT.write(path, body, _version(evaluation))


def _version(evaluation: Evaluation) -> int:
    """The oldest that can hold it."""
    versions = [version_needed(evaluation.instance), version_for(evaluation.scenarios)]
    if (losses := evaluation.losses) is not None:
        newer = losses.events or losses.crews or losses.terms
        versions.append(3 if newer or uses_newer_keys((*losses.scenarios, *losses.baseline_scenarios)) else 2)
    return max(versions)
