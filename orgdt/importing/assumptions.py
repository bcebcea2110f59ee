"""What an import filled in for want of data, as the sentences that the instance carries.

The written tables hold those figures too, and would pass them off as the planner's own. So each row's `assumed` cell
names its guesses with their figures, and a guess stands for as long as its figures are unchanged.
"""

import itertools
import logging
from collections.abc import Iterator, Sequence
from enum import Enum

from orgdt.importing.draft import Draft, DraftBus, DraftLine
from orgdt.io.text import counted

logger = logging.getLogger(__name__)

_SEPARATOR = "; "


class Guess(Enum):
    """The columns that each fills in, and its sentence."""

    LAID_OUT = "x y", "The positions of {} are invented: they are laid out from line lengths, and are no map."
    GROUPED = "substation", "The substations of {} are not given, and follow from shared positions and transformers."
    LENGTH_BY_REACTANCE = "length_miles", "Lengths are estimated from reactance and voltage for {}."
    STRAIGHT_LINE = "length_miles", "Lengths are straight lines between the buses for {}; real routes are longer."
    LAID_OUT_LENGTH = "length_miles", "Lengths are measured between invented positions for {}."
    LENGTH_IN_MILES = "length_miles", "The case gives lengths for {} in no stated unit, and they are taken as miles."
    NO_LENGTH = "length_miles", "Transformers, ties and series capacitors have no length ({})."
    TYPICAL_IMPEDANCE = "x", "The impedance is that of a typical line of the same voltage for {} on offer."
    FREE_TRANSFORMER = "x", "A typical transformer comes at no cost with {} on offer between two voltages."
    NO_RESISTANCE = "r", "No resistance is given for {} on offer, and it is taken as 0."
    TYPICAL_RATING = "rating_mva", "The rating is that of a typical line of the same voltage for {} on offer."

    def __init__(self, columns: str, sentence: str) -> None:
        self.columns, self.sentence = columns.split(), sentence


def guessed(record: DraftBus | DraftLine, guess: Guess) -> bool:
    """By this import, or by the one that wrote the tables."""
    if guess in record.guesses:
        return True
    cell = record.values.get("assumed", "")
    return guess.name.lower() in cell and _entry(record, guess) in cell.split(_SEPARATOR)


def assumed_cell(record: DraftBus | DraftLine, columns: tuple[str, ...]) -> str | None:
    """For a table that has these columns."""
    standing = (guess for guess in Guess if guess.columns[0] in columns and guessed(record, guess))
    return _SEPARATOR.join(_entry(record, guess) for guess in standing) or None


def guess_sentences(draft: Draft) -> Iterator[str]:
    kinds: dict[str, Sequence[DraftBus | DraftLine]] = {"bus": list(draft.buses.values()), "line": draft.lines}
    for guess, (noun, records) in itertools.product(Guess, kinds.items()):
        if standing := [record for record in records if guessed(record, guess)]:
            sentence = guess.sentence.format(counted(len(standing), noun))
            if any(guess not in record.guesses for record in standing):
                logger.info("assumed: as when the tables were written: %s", sentence)
            yield sentence


def _entry(record: DraftBus | DraftLine, guess: Guess) -> str:
    figures = (record.values.get(column) for column in guess.columns)
    return " ".join([guess.name.lower(), *(f"{one:.8g}" if isinstance(one, float) else str(one) for one in figures)])
