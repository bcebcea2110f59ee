"""Versioned JSON documents to and from frozen dataclasses."""

import difflib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import SchemaValidator

from orgdt.errors import InputError
from orgdt.grid.added import is_unused
from orgdt.io.files import PathLike, write_atomically
from orgdt.io.json_file import JsonLimits, read_json
from orgdt.io.memory import refusing_without_memory

T = TypeVar("T")

_FILE_KEYS = {"from_bus": "from", "to_bus": "to"}
_RECORD_NAMES = {"buses": "bus"} | {
    f"{name}s": name for name in ("line", "scenario", "event", "substation", "zone", "link")
}
_CONFIG = ConfigDict(strict=True, extra="forbid", alias_generator=lambda name: _FILE_KEYS.get(name, name))
_DUMP = json.JSONEncoder(allow_nan=False, ensure_ascii=False).encode
_MOST_FAULTS = 5
_MOST_TEXT_FOR_ALL_FAULTS = 100_000  # characters; a list of faults takes hundreds of times the memory of its text


class Codec(Generic[T]):
    """Converts between one dataclass and plain JSON data. Unknown keys and wrong types are refused."""

    def __init__(self, kind: type[T]) -> None:
        self._kind = kind

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        # pydantic applies a configuration to plain dataclasses only when they sit inside another type.
        return TypeAdapter(list[self._kind], config=_CONFIG)  # type: ignore[name-defined]

    @cached_property
    def _impatient_validator(self) -> SchemaValidator:
        return SchemaValidator(_failing_fast(self._adapter.core_schema), {"strict": True})

    def encode(self, value: T, *, omit_defaults: bool = False) -> dict[str, Any]:
        plain = self._adapter.dump_python(
            [value], mode="json", by_alias=True, exclude_defaults=omit_defaults, warnings=False
        )
        if not omit_defaults:
            _drop_unused(value, plain[0])
        return dict(plain[0])

    def decode(self, data: object, source: PathLike) -> T:
        with refusing_without_memory(source):
            return self._decode(data, source)

    def _decode(self, data: object, source: PathLike) -> T:
        text = json.dumps([data])
        validator = self._adapter.validator if len(text) < _MOST_TEXT_FOR_ALL_FAULTS else self._impatient_validator
        try:
            value: T = validator.validate_json(text)[0]
        except ValidationError as error:
            # A misspelt key is also a missing one, and is the better thing to hear of first.
            faults = sorted(error.errors(include_url=False), key=lambda fault: fault["type"] == "missing")
            lines = [f"{source}: {self._describe(fault, data)}" for fault in faults[:_MOST_FAULTS]]
            if len(faults) > _MOST_FAULTS:
                lines.append(f"and {len(faults) - _MOST_FAULTS} more faults")
            raise InputError("\n".join(lines)) from None
        return value

    def _describe(self, fault: Any, data: object) -> str:
        place = list(fault["loc"][1:])
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        elif fault["type"] == "json_invalid":
            cause = f"not valid JSON: {fault['ctx']['error'].partition(' at line')[0]}"
        elif fault["type"] == "missing":
            cause = f"the key {place.pop()!r} is missing"
        elif fault["type"] == "unexpected_keyword_argument":
            key = place.pop()
            guess = difflib.get_close_matches(key.lower(), self._known_keys, n=1)
            cause = f"unknown key {key!r}" + (f" (did you mean {guess[0]!r}?)" if guess and guess[0] != key else "")
        else:
            cause = f"{fault['msg'].replace('Input should', 'should')}, not {json.dumps(fault['input'])[:60]}"
        return ": ".join([*_name_place(place, data), cause])

    @cached_property
    def _known_keys(self) -> list[str]:
        records = self._adapter.json_schema().get("$defs", {}).values()
        return [key for record in records for key in record.get("properties", ())]


@dataclass(frozen=True)
class Format:
    """A kind of file, marked by its `format` and `version` keys."""

    name: str
    version: int  # the newest
    limits: JsonLimits | None = None  # what is past them is neither read nor written

    def read(self, path: PathLike) -> dict[str, Any]:
        return self.unwrap(read_json(path, self.limits), path)

    def unwrap(self, document: dict[str, Any], source: PathLike) -> dict[str, Any]:
        """The document without its two marks, once they have been checked."""
        body = dict(document)
        name, version = body.pop("format", None), body.pop("version", None)
        if name != self.name:
            found = "it has no 'format' key" if name is None else f"its format is {name!r}"
            raise InputError(f"{source}: not an {self.name} file: {found}")
        if type(version) is not int or version < 1:
            raise InputError(f"{source}: 'version' must be a whole number from 1, not {json.dumps(version)}")
        if version > self.version:
            raise InputError(
                f"{source}: format version {version} is newer than this orgdt reads ({self.version}); upgrade orgdt"
            )
        return body

    def wrap(self, body: dict[str, Any], version: int | None = None) -> dict[str, Any]:
        return {"format": self.name, "version": version or self.version, **body}

    def write(self, path: PathLike, body: dict[str, Any], version: int | None = None) -> None:
        data = (_layout(self.wrap(body, version), "", {}) + "\n").encode()
        if self.limits is not None:
            self.limits.check(data, f"{path} was not written")
        write_atomically(path, data)


def _drop_unused(value: Any, plain: Any) -> None:
    """Takes out of `plain`, the encoding of `value`, each added field that is empty."""
    if isinstance(value, tuple | list) and value and is_dataclass(value[0]):
        for entry, plain_entry in zip(value, plain, strict=True):
            _drop_unused(entry, plain_entry)
    elif is_dataclass(value):
        for field in fields(value):
            key, entry = _FILE_KEYS.get(field.name, field.name), getattr(value, field.name)
            if is_unused(field, entry):
                del plain[key]
            else:
                _drop_unused(entry, plain[key])


def _failing_fast(schema: Any) -> Any:
    """A copy of a pydantic schema, in which each list ends its check at its first faulty entry."""
    if isinstance(schema, list):
        return list(map(_failing_fast, schema))
    if not isinstance(schema, dict):
        return schema
    copied = {key: _failing_fast(value) for key, value in schema.items()}
    return copied | {"fail_fast": True} if schema.get("type") in ("list", "tuple") else copied


def _name_place(place: Sequence[str | int], data: Any) -> Iterator[str]:
    """Turns ("lines", 3, "r") into "line '2-4'", "r"."""
    for step, following in zip(place, [*place[1:], None], strict=False):
        if isinstance(step, str):
            data = data.get(step) if isinstance(data, dict) else None
            if not isinstance(following, int):
                yield step
                continue
            data = data[following] if isinstance(data, list) else None
            name = data.get("id") if isinstance(data, dict) else None
            label = repr(name) if isinstance(name, str) else f"number {following + 1}"
            yield f"{_RECORD_NAMES.get(step, f'{step} entry')} {label}"


def _holds_records(value: Any) -> bool:
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    kinds = set(map(type, children))
    return dict in kinds or (list in kinds and any(_holds_records(one) for one in children if isinstance(one, list)))


def _layout(value: Any, indent: str, laid_out: dict[tuple[int, str], str]) -> str:
    """JSON with one record a line, which people can read and compare. A list that recurs is laid out once."""
    if indent and not _holds_records(value):
        return _DUMP(value)
    inner = indent + " "
    if isinstance(value, dict):
        rows = [f"{inner}{_DUMP(key)}: {_layout(item, inner, laid_out)}" for key, item in value.items()]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    if (key := (id(value), indent)) not in laid_out:
        laid_out[key] = "[\n" + ",\n".join(inner + _layout(item, inner, laid_out) for item in value) + f"\n{indent}]"
    return laid_out[key]
