"""The variables in a .mat file, read by scipy."""

import pickle
import struct
import subprocess
import sys
import zlib
from pathlib import Path

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.matlab.values import Value

MAX_UNPACKED_BYTES = 128 << 20

_ADVICE = "save it again with save('case.mat', 'mpc', '-v7')"
_HEADER_BYTES = 128
_COMPRESSED = 15
_MOST_SECONDS = 120


def read_mat(data: bytes, source: PathLike) -> dict[str, Value]:
    """Matrices, text, cell arrays of text, and structures of them. Anything else is left out."""
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1-")):
        raise InputError(f"{source}: MATLAB's 7.3 format and Octave's own formats are not read; {_ADVICE}")
    try:
        _check_unpacked_size(data, source)
        variables = _read_apart(data)
    except zlib.error as error:
        variables = str(error)
    if isinstance(variables, str):
        raise InputError(f"{source}: not a readable .mat file ({variables}); {_ADVICE}")
    return variables


def _read_apart(data: bytes) -> dict[str, Value] | str:
    """The variables, or what went wrong."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_reader.py"))]
    try:
        run = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        return f"it was not read in {_MOST_SECONDS} s"
    return "it is damaged, and crashed the reader" if run.returncode else pickle.loads(run.stdout)


def _check_unpacked_size(data: bytes, source: PathLike) -> None:
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    position, unpacked = _HEADER_BYTES, 0
    while order and position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        packed, position = data[position + 8 : position + 8 + size], position + 8 + size
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for start in range(0, len(packed), 1 << 14):
                unpacked += len(stream.decompress(packed[start : start + (1 << 14)]))
                if unpacked > MAX_UNPACKED_BYTES:
                    raise InputError(f"{source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
