"""A script: a .mat file on standard input, and its variables, or a complaint, pickled to standard output.

scipy's reader trusts the file, so a damaged one can crash it or make it fill the memory. It therefore runs in a process
of its own. That process imports nothing of orgdt's, so that it starts quickly.
"""

import io
import pickle
import sys
import warnings
from typing import Any

import numpy as np
import psutil
import scipy.io

MEMORY_BYTES = 640 << 20


def _plain(variables: dict[str, Any], depth: int) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1 and depth:
            plain[name] = _plain({key: value.flat[0][key] for key in value.dtype.names}, depth - 1)
        elif value.dtype.kind == "U" and value.size == 1:
            plain[name] = str(value.flat[0])
        elif value.dtype.kind in "biuf" and value.ndim == 2:
            plain[name] = value.astype(float, copy=False)
        elif value.dtype.kind == "O" and all(map(_is_text, value.flat)):
            plain[name] = tuple(str(cell.flat[0]) if cell.size else "" for cell in value.flat)
    return plain


def _is_text(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and (not cell.size or (cell.dtype.kind == "U" and cell.size == 1))


def _main() -> None:
    warnings.simplefilter("ignore")  # of objects that scipy cannot read, which no case needs
    if sys.platform == "linux":
        process = psutil.Process()
        soft, hard = process.rlimit(psutil.RLIMIT_AS)
        most = process.memory_info().vms + MEMORY_BYTES
        process.rlimit(psutil.RLIMIT_AS, (most if soft == psutil.RLIM_INFINITY else min(most, soft), hard))
        process.rlimit(psutil.RLIMIT_CORE, (0, 0))
    try:
        answer = pickle.dumps(_plain(scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read())), depth=1))
    except MemoryError:
        answer = pickle.dumps(f"it takes more than the limit of {MEMORY_BYTES >> 20} MiB to read")
    except Exception as error:  # scipy raises a dozen kinds on a damaged file
        answer = pickle.dumps(str(error))
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    _main()
