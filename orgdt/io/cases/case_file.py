"""Tells the formats apart, by content first, as users rename files."""

import os
import re
from pathlib import Path

from orgdt.errors import InputError
from orgdt.io.cases.case import Case
from orgdt.io.cases.matpower import read_matpower_binary, read_matpower_text
from orgdt.io.cases.psse import read_psse, read_rawx
from orgdt.io.cases.recognition import (
    is_old_pandapower_text,
    is_pandapower_file,
    is_pandapower_net,
    is_pypsa_network,
    is_pypsa_path,
)
from orgdt.io.files import PathLike, read_bytes
from orgdt.io.text import decode

MAX_CASE_BYTES = 96 << 20
MAX_CASE_LINES = 750_000

_MAT_MARKS = (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT", b"# Created by Octave")
_RAW_START = re.compile(r"\s*(@!|[01]\s*,|[01][ \t]+[0-9])")
_RAWX_START = re.compile(r'\s*\{.{0,4000}?"network"', re.DOTALL)
_MATPOWER_TABLE = re.compile(r"\bbus\s*=")


def open_case(given: object) -> tuple[Case, str, str]:
    """From a path or a live network: the case, its source for messages, and a name for its study."""
    if isinstance(given, str | os.PathLike):
        return read_case(given), str(given), Path(given).stem or Path(given).resolve().name
    if is_pandapower_net(given):
        from orgdt.io.cases.pandapower_net import pandapower_case

        tool, case = "pandapower", pandapower_case(given)
    elif is_pypsa_network(given):
        from orgdt.io.cases.pypsa_network import pypsa_case

        tool, case = "PyPSA", pypsa_case(given)
    else:
        raise InputError(f"a case is a path, or a network of pandapower or PyPSA, and not a {type(given).__name__}")
    return case, f"the {tool} network", str(getattr(given, "name", None) or tool)


def read_case(path: PathLike) -> Case:
    if is_pandapower_file(path):
        from orgdt.io.cases.pandapower_net import read_pandapower

        return read_pandapower(path)
    if is_pypsa_path(path) and Path(path).suffix.lower() != ".mat":  # Octave can save those as HDF5 too
        from orgdt.io.cases.pypsa_network import read_pypsa

        return read_pypsa(path)
    data, suffix = read_bytes(path, MAX_CASE_BYTES), Path(path).suffix.lower()
    if not data.strip():
        raise InputError(f"{path}: the file is empty")
    if data.startswith(_MAT_MARKS) or (suffix == ".mat" and b"\0" in data[:128]):
        return read_matpower_binary(data, path)
    if suffix in (".sav", ".pwb", ".epc"):
        raise InputError(
            f"{path}: {suffix} files are not read; export the case as PSS/E RAW, version 33 to 36, or as RAWX"
        )
    text, _ = decode(data, path)  # of all that is used, only names depend on the code page
    del data
    if text.count("\n") > MAX_CASE_LINES:
        raise InputError(f"{path}: it has more lines than the limit of {MAX_CASE_LINES:,}")
    if is_old_pandapower_text(text):
        from orgdt.io.cases.pandapower_net import read_pandapower

        return read_pandapower(path)
    if suffix == ".rawx" or _RAWX_START.match(text):
        return read_rawx(text, path)
    if _RAW_START.match(text):
        return read_psse(text, path)
    if suffix == ".m" or _MATPOWER_TABLE.search(text):
        return read_matpower_text(text, path)
    if suffix == ".raw":
        return read_psse(text, path)
    raise InputError(
        f"{path}: not a MATPOWER case (.m, .mat), a PSS/E case (.raw, .rawx), or a network of pandapower or PyPSA"
    )
