"""Marks the fields that a file holds only where they are used, so that other files stay at version 1."""

from collections.abc import Callable
from dataclasses import Field, field
from typing import Any, TypeVar

T = TypeVar("T")

_MARK = "added"


def added(empty: Callable[[], T]) -> T:
    """It takes no part in the record's hash, because a dictionary has none."""
    return field(default_factory=empty, hash=False, metadata={_MARK: empty()})


def is_unused(candidate: "Field[Any]", value: object) -> bool:
    """Whether it is an added field, and empty. Where None is its default, a 0 is in use."""
    if _MARK not in candidate.metadata or value:
        return False
    return value is None or candidate.metadata[_MARK] is not None
