"""A storm as a file lists it. Its rows are read only if it is picked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from orgdt.errors import InputError
from orgdt.hazard.tracks.track import Fix, Heading


@dataclass(frozen=True)
class Listed:
    heading: Heading
    rows: list[tuple[int, Any]]  # each with its number in the file
    read_row: Callable[[Any], Fix | None]  # None for one with no wind

    def fixes(self) -> Iterator[Fix]:
        for number, row in self.rows:
            try:
                fix = self.read_row(row)
            except ValueError as cause:
                raise InputError(f"row {number}: {cause}") from None
            if fix is not None:
                yield fix
