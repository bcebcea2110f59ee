"""Which lines share towers, and which are bought together."""

import logging

from orgdt.importing.draft import Draft, DraftLine
from orgdt.io.tables.cells import name_key
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)


def settle_corridors(draft: Draft) -> None:
    """A corridor's lines are a project too, unless they have one."""
    spellings: dict[str, str] = {}
    for line in draft.lines:
        line.corridor, line.project = (
            spellings.setdefault(name_key(name), name) if (name := line.values.get(key)) else None
            for key in ("corridor", "project")
        )
    parallel = [lines for between in draft.parallels.values() if len(lines := list(filter(_free, between))) > 1]
    if parallel and draft.settings.get("parallel_corridors"):
        for lines in parallel:
            name = _name(draft, lines[0])
            while name_key(name) in spellings:
                name += f" ({lines[0].id})"
            spellings[name_key(name)] = name
            for line in lines:
                line.corridor = name
        draft.notes.assume(
            f"parallel circuits share towers, so they fail and are hardened together: {_counts(parallel)}"
        )
    elif parallel:
        logger.info(
            "assumed: parallel circuits fail and are hardened each on its own (%s): %s; if they share towers, "
            "--parallel-corridors makes them corridors",
            _counts(parallel),
            listing(lines[0].id for lines in parallel),
        )
    for line in draft.lines:
        line.project = line.project or line.corridor


def _free(line: DraftLine) -> bool:
    """Whether it stands on towers, and no table has put it in a corridor."""
    return line.in_service and not (line.candidate or line.corridor) and line.values["length_miles"] > 0


def _counts(parallel: list[list[DraftLine]]) -> str:
    return f"{counted(sum(map(len, parallel)), 'circuit')} between {counted(len(parallel), 'pair')} of buses"


def _name(draft: Draft, line: DraftLine) -> str:
    start, end = (draft.buses[bus].values.get("name") for bus in (line.from_bus, line.to_bus))
    kv = draft.kv(line)
    return f"{start}–{end}" + (f" {kv:g} kV" if kv else "") if start and end else line.id
