"""Checks pandapower's JSON before pandapower sees it.

Its loader imports the module that a record names under `_module`, and builds the `_class` from it. Records sit at any
depth, in strings that are JSON themselves, and a table whose `_object` is a path is read from that file. So every level
is parsed here, and pandapower is given the text that this parse writes back.
"""

import json
import re
from typing import Any

from orgdt.errors import InputError

# Importing some other modules of these libraries, such as a `__main__`, runs a program.
_ALLOWED = re.compile(
    r"pandapower(\.(?!test\b)[A-Za-z]\w*)* | pandas(\.core(\.[a-z]\w*)+)?"
    r"| numpy | geopandas(\.geodataframe)? | shapely",
    re.VERBOSE | re.ASCII,
)
_PLAIN_LISTS = ("tuple", "set", "frozenset")  # pandapower saves these as objects of `builtins`
_CALLABLES = ("function", "method")
_TABLES = ("DataFrame", "Series", "GeoDataFrame")


def checked_json(text: str) -> str:
    """Raises `InputError` where the text names code outside pandapower, pandas, numpy, geopandas and shapely."""
    try:
        return _rewritten(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError("not valid JSON: it is nested too deeply") from None


def _rewritten(text: str) -> str:
    written = json.dumps(json.loads(text, object_hook=_checked_record), ensure_ascii=False)
    try:
        written.encode()
    except UnicodeEncodeError:  # parsers differ over half a character, which could hide a name
        raise InputError("not valid JSON: it holds an incomplete Unicode character") from None
    return written


def _checked_record(record: dict[str, Any]) -> Any:
    if "_module" not in record:
        return {key: _checked_text(value) for key, value in record.items()}
    module, name, content = record["_module"], record.get("_class"), record.get("_object")
    if module == "builtins" and name in _PLAIN_LISTS and isinstance(content, list):
        return content
    if not isinstance(module, str) or not _ALLOWED.fullmatch(module):
        raise InputError(
            f"it names {f'{module}.{name}'!r:.100}, and loading that could run code from outside pandapower; if you "
            "trust the file, load it with pandapower.from_json and pass the network to orgdt.import_case"
        )
    if name in _CALLABLES:  # the loader would hand out any attribute of the module, and a study runs no controller
        return None
    if name not in _TABLES:
        return {key: _checked_text(value) for key, value in record.items()}
    try:
        return record | {"_object": _rewritten(content if isinstance(content, str) else "")}
    except json.JSONDecodeError:
        raise InputError(f"a table is damaged, or is kept in another file: {content!r:.60}") from None


def _checked_text(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(("{", "[", '"')):
        try:
            return _rewritten(value)
        except json.JSONDecodeError:
            if "_module" in value or "\\u" in value:  # the loader would build its first records before it failed
                raise InputError(f"an object is damaged: {value!r:.60}") from None
    return value
