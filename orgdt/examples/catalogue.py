"""Finds the shipped files. Their descriptions and credits are those of the README beside them."""

import difflib
import re
from pathlib import Path

from orgdt.errors import InputError, SetupError
from orgdt.grid.instance import Instance
from orgdt.io.files import PathLike, check_writable, write_atomically
from orgdt.io.instance_file import read_instance

_OFFERED = ("*.json", "invented-*")
_TABLE_ROW = re.compile(r"^\| `([^`]+)` \| (.*) \|$", re.MULTILINE)
_LINK_TO_A_PAGE = re.compile(r"\[([^]]*)\]\((?!https?:)[^)]*\)")


def list_examples() -> dict[str, str]:
    """The name of each shipped example, with a line on what it is."""
    described = dict(_TABLE_ROW.findall(_readme()))
    return {name: described.get(file.name, "") for name, file in _files().items()}


def read_example(name: str) -> Instance:
    """A shipped study, such as "five-bus". Raises `InputError` for a name that is not one."""
    file = example_file(name)
    if file.suffix != ".json":
        raise InputError(f"{file.stem} is not a study; save it with write_example")
    return read_instance(file)


def write_example(name: str, path: PathLike) -> None:
    """Saves a copy of a shipped example. It never replaces a file that differs, as that may hold your edits."""
    data = example_file(name).read_bytes()
    check_writable(path)
    if Path(path).is_file() and Path(path).read_bytes() != data:
        raise InputError(f"{path}: exists, and may hold your edits; remove it, or name another file")
    write_atomically(path, data)


def example_file(name: str) -> Path:
    """The name may be given with its file's ending."""
    files = _files()
    for stem, file in files.items():
        if name.lower() in (stem, file.name):
            return file
    guess = difflib.get_close_matches(name.lower(), files, n=1)
    hint = f" (did you mean {guess[0]!r}?)" if guess else ""
    raise InputError(f"unknown example {name!r}{hint}; choose from {', '.join(files)}")


def data_credits() -> str:
    """Where the examples' data come from, and under which licence."""
    return _LINK_TO_A_PAGE.sub(r"\1", _readme().partition("## Sources")[2]).strip()


def _files() -> dict[str, Path]:
    return {file.stem: file for file in sorted(file for pattern in _OFFERED for file in _folder().glob(pattern))}


def _readme() -> str:
    return (_folder() / "README.md").read_text(encoding="utf-8")


def _folder() -> Path:
    package = Path(__file__).resolve().parent
    for folder in (package / "instances", package.parent.parent / "instances"):  # installed, or in a clone
        if (folder / "README.md").is_file():
            return folder
    raise SetupError("the examples are missing from this installation; install orgdt again")
