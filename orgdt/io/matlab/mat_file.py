"""The variables in a .mat file, read by scipy."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np
import scipy.io

from orgdt.errors import InputError
from orgdt.io.files import PathLike
from orgdt.io.matlab.values import Value

MAX_UNPACKED_BYTES = 512 << 20

_ADVICE = "save it again with save('case.mat', 'mpc', '-v7')"
_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(data: bytes, source: PathLike) -> dict[str, Value]:
    """Matrices, text and structures of them. Anything else is left out."""
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave", b"Octave-1-")):
        raise InputError(f"{source}: MATLAB's 7.3 format and Octave's own formats are not read; {_ADVICE}")
    try:
        _check_unpacked_size(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of objects that scipy cannot read, which no case needs
            variables = scipy.io.loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # scipy raises a dozen kinds on a damaged file
        raise InputError(f"{source}: not a readable .mat file ({error}); {_ADVICE}") from None
    return _plain(variables, depth=1)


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


def _plain(variables: dict[str, Any], depth: int) -> dict[str, Value]:
    plain: dict[str, Value] = {}
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1 and depth:
            plain[name] = _plain({key: value.flat[0][key] for key in value.dtype.names}, depth - 1)
        elif value.dtype.kind == "U" and value.size == 1:
            plain[name] = str(value.flat[0])
        elif value.dtype.kind in "biuf" and value.ndim == 2:
            plain[name] = value.astype(float)
    return plain
