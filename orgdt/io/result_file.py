"""The result file."""

from collections.abc import Iterable
from dataclasses import replace

from orgdt.grid.result import Result, ScenarioResult
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance, version_needed

RESULT_FORMAT = Format("orgdt-result", 3)
_CODEC = Codec(Result)


def read_result(path: PathLike) -> Result:
    """Reads a result. Raises `InputError` where the file is not one."""
    return _CODEC.decode(RESULT_FORMAT.read(path), path)


def write_result(result: Result, path: PathLike) -> None:
    """Writes a result atomically."""
    body = _CODEC.encode(replace(result, instance=None))
    if result.instance is not None:
        body["instance"] = encode_instance(result.instance)
    newer = 3 if result.survival or any(one.estimated_mw for one in result.reasons) else version_for(result.scenarios)
    RESULT_FORMAT.write(path, body, max(version_needed(result.instance), newer))


def version_for(scenarios: Iterable[ScenarioResult]) -> int:
    """The oldest version of a result or an evaluation that can hold them."""
    return 3 if any(one.supply or one.left_out or (one.ac and one.ac.found_by) for one in scenarios) else 1
