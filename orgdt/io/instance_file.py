"""The instance file."""

from typing import Any

from orgdt.grid.instance import Instance
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike

INSTANCE_FORMAT = Format("orgdt-instance", 1)
_CODEC = Codec(Instance)


def read_instance(path: PathLike) -> Instance:
    """Reads an instance. Raises `InputError`, with the file, the record and the cause, where it is not sound."""
    return _CODEC.decode(INSTANCE_FORMAT.read(path), path)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Writes an instance atomically."""
    INSTANCE_FORMAT.write(path, encode_instance(instance))


def encode_instance(instance: Instance) -> dict[str, Any]:
    return _CODEC.encode(instance, omit_defaults=True)
