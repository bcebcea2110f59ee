"""Quick tests of which tool a file or an object comes from. None of them imports the tool, or raises."""

import json
import re
from pathlib import Path

from orgdt.io.files import PathLike

_HEAD_BYTES = 4096
_PANDAPOWER = re.compile(r'\s*\{.*?"_module"\s*:\s*"panda(power|s)\b', re.DOTALL)  # old files start with a table
_OLD_PANDAPOWER = re.compile(r'\s*\{.*?"vn_kv"\s*:\s*\{', re.DOTALL)
_RAWX = re.compile(r'\s*\{.*?"network"\s*:\s*\{\s*"caseid"', re.DOTALL)
_NETCDF_MARKS = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_PYPSA_TABLES = ("network.csv", "snapshots.csv", "loads.csv", "generators.csv")  # planners' own folders have buses.csv
_BY_SUFFIX = {".m": "a MATPOWER case", ".mat": "a MATPOWER case", ".raw": "a PSS/E case", ".rawx": "a PSS/E case"}


def is_pandapower_file(path: PathLike) -> bool:
    head = _text_head(path)
    return _PANDAPOWER.match(head) is not None or is_old_pandapower_text(head)


def is_old_pandapower_text(text: str) -> bool:
    """Version 1 wrote bare tables in any order, and so only a column shows whose they are."""
    return _OLD_PANDAPOWER.match(text) is not None


def is_pandapower_net(value: object) -> bool:
    return _is_instance(value, "pandapower", "pandapowerNet")


def is_pypsa_path(path: PathLike) -> bool:
    """A netCDF file, or a folder of PyPSA's CSV files."""
    folder = Path(path)
    if _head(folder / "buses.csv"):
        return any((folder / name).is_file() for name in _PYPSA_TABLES)
    return _head(path).startswith(_NETCDF_MARKS)


def is_pypsa_network(value: object) -> bool:
    return _is_instance(value, "pypsa", "Network")


def case_kind(path: PathLike) -> str | None:
    """What it is, in words, if it is for `orgdt import`."""
    if is_pandapower_file(path):
        return "a pandapower network"
    if is_pypsa_path(path):
        return "a PyPSA network"
    if _RAWX.match(_text_head(path)):
        return _BY_SUFFIX[".rawx"]
    return _BY_SUFFIX.get(Path(path).suffix.lower()) if _head(path) else None


def _is_instance(value: object, package: str, name: str) -> bool:
    return any((kind.__module__.partition(".")[0], kind.__name__) == (package, name) for kind in type(value).__mro__)


def _text_head(path: PathLike) -> str:
    head = _head(path)
    return head.decode(json.detect_encoding(head), errors="replace")


def _head(path: PathLike) -> bytes:
    """Nothing of a pipe, which can be read only once."""
    try:
        if Path(path).is_file():
            with open(path, "rb") as file:
                return file.read(_HEAD_BYTES)
    except OSError:
        pass
    return b""
