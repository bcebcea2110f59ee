"""What an import assumes and corrects, for the log and for the instance."""

import logging
from collections import defaultdict

from orgdt.io.text import listing

logger = logging.getLogger(__name__)

_NAMED_IN_A_SENTENCE = 4


class Notes:
    """Gathers like remarks, so that each is one message with the names of all that it applies to."""

    def __init__(self) -> None:
        self.sentences: list[str] = []  # of the flushed remarks that the instance carries
        self._names: dict[tuple[int, str, bool], list[str]] = defaultdict(list)

    def assume(self, remark: str, name: str = "") -> None:
        self._names[logging.INFO, remark, True].append(name)

    def correct(self, remark: str, name: str = "") -> None:
        """An assumption that departs from what the case says, and so is a warning too."""
        self._names[logging.WARNING, remark, True].append(name)

    def mention(self, remark: str, name: str = "") -> None:
        """An assumption for the log alone."""
        self._names[logging.INFO, remark, False].append(name)

    def warn(self, remark: str, name: str = "") -> None:
        self._names[logging.WARNING, remark, False].append(name)

    def flush(self) -> None:
        for (level, remark, carried), repeated in self._names.items():
            names = [name for name in dict.fromkeys(repeated) if name]
            opening = "assumed: " if level == logging.INFO else ""
            logger.log(level, "%s%s%s", opening, remark, f": {listing(names)}" if names else "")
            if carried:
                self.sentences.append(_sentence(remark, names))
        self._names.clear()


def _sentence(remark: str, names: list[str]) -> str:
    text = remark[0].upper() + remark[1:]
    if names:
        text += ": " + ", ".join(names[:_NAMED_IN_A_SENTENCE])
    if len(names) > _NAMED_IN_A_SENTENCE:
        text += f" and {len(names) - _NAMED_IN_A_SENTENCE:,} more"
    return f"{text}."
