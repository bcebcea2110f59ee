"""An object that each worker makes once, and keeps between tasks."""

import pickle
import uuid
import zlib
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Made = TypeVar("Made")

_MOST_OF_A_KIND = 2  # a `dc` design is certified on a ladder for each model
_made: dict[Callable[..., Any], dict[uuid.UUID, Any]] = {}


class Resident(Generic[Made]):
    """A recipe that travels with each task, so that a worker which has lost the object can make it again."""

    def __init__(self, make: Callable[..., Made], *arguments: Any) -> None:
        # A worker that outlives a run must not carry its state into the next, whose path it would change.
        self._make, self._run, self._payload = make, uuid.uuid4(), zlib.compress(pickle.dumps(arguments), 1)

    def __hash__(self) -> int:
        return hash(self._run)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Resident) and other._run == self._run

    def here(self) -> Made:
        held = _made.setdefault(self._make, {})
        made: Made = (
            held.pop(self._run) if self._run in held else self._make(*pickle.loads(zlib.decompress(self._payload)))
        )
        held[self._run] = made
        if len(held) > _MOST_OF_A_KIND:
            del held[next(iter(held))]
        return made
