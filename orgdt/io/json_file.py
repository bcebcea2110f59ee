"""JSON text to plain data, within limits that are checked before the parser can fill the memory."""

import json
from dataclasses import dataclass
from typing import Any

from orgdt.errors import InputError
from orgdt.io.cases.recognition import case_kind
from orgdt.io.files import PathLike, read_bytes
from orgdt.io.memory import free_bytes, refusing_without_memory

MAX_KEYS = 500_000  # in one record; the largest has one for each bus
_BYTES_A_VALUE = 250  # at the peak of reading and checking a result, measured with a margin


@dataclass(frozen=True)
class JsonLimits:
    file_bytes: int = 1 << 30
    values: int | None = None  # and no more are read than the free memory holds
    records: int | None = None

    def check(self, data: bytes, path: PathLike) -> int:
        """Returns the count of values. It counts punctuation, which is a little more where names hold some."""
        records = data.count(b"{")
        values = data.count(b",") + data.count(b"[") + records
        if len(data) > self.file_bytes:
            raise InputError(f"{path}: larger than the limit of {self.file_bytes >> 20} MiB")
        for count, most, name in ((values, self.values, "numbers and names"), (records, self.records, "records")):
            if most is not None and count > most:
                raise InputError(f"{path}: it holds about {count:,} {name}; the limit is {most:,}")
        return values


def read_json(path: PathLike, limits: JsonLimits | None = None) -> dict[str, Any]:
    """One of orgdt's own files. Another tool's case, given in its place, is pointed to `orgdt import`."""
    try:
        document = read_any_json(path, limits)
    except InputError:
        _refuse_case(path)
        raise
    if "format" not in document:
        _refuse_case(path)
    return document


def _refuse_case(path: PathLike) -> None:
    if kind := case_kind(path):
        advice = f"make a study of it first, with `orgdt import {path} --out study.json`"
        raise InputError(f"{path}: this is {kind}, not one of orgdt's own files; {advice}") from None


def read_any_json(path: PathLike, limits: JsonLimits | None = None) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(pairs) > MAX_KEYS:
            raise InputError(f"{path}: a record has {len(pairs):,} keys; the limit is {MAX_KEYS:,}")
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key in record:
                owner = f" in the record with id {record['id']!r}" if "id" in record else ""
                raise InputError(f"{path}: the key {key!r} is repeated{owner}")
            record[key] = value
        return record

    try:
        with refusing_without_memory(path):
            document = json.loads(_read_text(path, limits or JsonLimits()), object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: not valid JSON: it is nested too deeply") from None
    except ValueError:
        raise InputError(f"{path}: not valid JSON: a number has too many digits") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: the file must hold one JSON object")
    return document


def _read_text(path: PathLike, limits: JsonLimits) -> str:
    """From UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    values = limits.check(data := read_bytes(path, limits.file_bytes), path)
    # pydantic's core aborts the process where it finds no memory, so the refusal must come first.
    if (need := values * _BYTES_A_VALUE) > (free := free_bytes()):
        raise InputError(f"{path}: reading it takes about {need / 1e9:.2f} GB, and {free / 1e9:.2f} GB is free")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not valid {error.encoding.upper()}; save the file as UTF-8") from None
