"""The result file."""

from dataclasses import replace

from orgdt.grid.result import Result
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike
from orgdt.io.instance_file import encode_instance, version_needed

RESULT_FORMAT = Format("orgdt-result", 2)
_CODEC = Codec(Result)


def read_result(path: PathLike) -> Result:
    """Reads a result. Raises `InputError` where the file is not one."""
    return _CODEC.decode(RESULT_FORMAT.read(path), path)


def write_result(result: Result, path: PathLike) -> None:
    """Writes a result atomically."""
    body = _CODEC.encode(replace(result, instance=None))
    if result.instance is not None:
        body["instance"] = encode_instance(result.instance)
    RESULT_FORMAT.write(path, body, version_needed(result.instance))
