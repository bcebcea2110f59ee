"""The layout of a PSS/E RAW file, versions 29 to 36: its heading, its sections, and the records of each item."""

import logging
import re
from collections.abc import Iterator

from orgdt.io.cases.psse_records import Document, Item, Record, Records
from orgdt.io.files import PathLike

logger = logging.getLogger(__name__)

_VERSIONS = range(29, 37)
_LAST_WITH_SHUNTS_AT_BUSES = 30
_USUAL_VERSION = 33
_VERSION_IN_COMMENT = re.compile(r"(?:PSS.{0,6}?E|RAWD?|VERSION|REV)\W{0,3}V?(\d\d)(?!\d)", re.IGNORECASE)
_ADVICE = "export it as version 33 to 36, or as RAWX"


def raw_document(text: str, source: PathLike) -> Document:
    records = Records(text, source)
    head = records.take("heading")
    records.skip_titles()
    stated = head.number(2, "the version")
    version = stated or _unstated_version(head, records.peek())
    if version not in _VERSIONS:
        raise head.fault(f"this RAW file is version {version:g}; {_ADVICE}")
    return Document(head, int(version), lambda: _Walk(text, source, int(version)).items())


def _unstated_version(head: Record, bus: Record | None) -> int:
    """Up to version 30 only a comment states it. That may name the program instead, so the first bus has its say."""
    named = [int(version) for version in _VERSION_IN_COMMENT.findall(head.comment)]
    if named and min(named) < _VERSIONS[0]:
        return min(named)
    if bus is None or not bus.fields[0].isdigit() or bus.fields[0] == "0":
        return max(named, default=35)  # the system-wide data of later versions
    if not bus.is_quoted(1) and not named:
        raise head.fault(f"this RAW file states no version; {_ADVICE}")
    # The eighth field is a zone's number up to version 30, and a voltage from then on.
    if len(bus.fields) in (10, 11) and bus.text(7).isdigit():
        version = min([*named, _LAST_WITH_SHUNTS_AT_BUSES])
    else:
        version = min(named, default=_USUAL_VERSION)
    if not named:
        logger.warning("%s states no version; by its first bus, it is read as version %d", head.source, version)
    return version


class _Walk:
    def __init__(self, text: str, source: PathLike, version: int) -> None:
        self._records, self._source, self._version = Records(text, source), source, version

    def items(self) -> Iterator[Item]:
        records, version = self._records, self._version
        records.take("heading")
        records.skip_titles()
        first = records.peek()
        if version >= 34 and first and (first.fields[0] == "0" or not first.text(0).isdigit()):
            yield from self._single("system-wide")
        yield from self._single("bus", "load", required=True)
        if version > _LAST_WITH_SHUNTS_AT_BUSES:
            yield from self._single("fixed shunt", required=True)
        yield from self._added_in_36("voltage droop control", before="GENERATOR")
        yield from self._single("generator", required=True)
        yield from self._added_in_36("switching device rating set", before="BRANCH")
        yield from self._single("branch", required=True)
        # Some programs write version 34 without this section.
        if version >= 34 and "BEGIN TRANSFORMER" not in records.last_comment:
            yield from self._single("system switching device", required=True)
        for head in records.section("transformer", required=True):
            yield self._item("transformer", head, 4 if head.number(2, "K") else 3)
        yield from self._later_items()

    def _later_items(self) -> Iterator[Item]:
        records, early_shunts = self._records, self._version <= _LAST_WITH_SHUNTS_AT_BUSES
        yield from self._single("area")
        for kind in ("two-terminal DC", "VSC DC"):
            if "BEGIN SWITCHED SHUNT" not in records.last_comment:
                yield from (self._item(kind, head, 2) for head in records.section(kind))
        if early_shunts:
            yield from self._switched_shunts()
        for record in records.section("impedance correction"):
            if record.text(0).isdigit() and record.text(0) != "0":
                yield "impedance correction", [record]
        for head in records.section("multi-terminal DC"):
            counts = (head.code(at, name, range(1000), 0) for at, name in enumerate(("NCONV", "NDCBS", "NDCLN"), 1))
            yield self._item("multi-terminal DC", head, sum(counts))
        yield from self._single("multi-section line", "zone", "inter-area transfer", "owner", "FACTS device")
        if not early_shunts:
            yield from self._switched_shunts()
        if device := next(records.section("GNE device"), None):
            yield "GNE device", [device]
            # A GNE record has no fixed length, so only a comment shows where the section ends.
            while records.peek() and "END OF GNE" not in records.take("GNE data").comment.upper():
                pass
            if records.peek() is None:
                logger.warning("%s: nothing after the GNE device of line %d is read", self._source, device.line)
        yield from self._single("induction machine")
        for section in ("load type", "interface", "interface element"):
            yield from self._added_in_36(section, before="SUBSTATION")
        if self._version >= 34:
            yield from self._substations()

    def _added_in_36(self, section: str, before: str) -> Iterator[Item]:
        """Its records start with a name. A number, or a comment, shows that the file goes on without it."""
        first = self._records.peek()
        numbered = first is not None and first.fields[0].isdigit() and first.fields[0] != "0"
        if self._version >= 36 and not numbered and f"BEGIN {before}" not in self._records.last_comment:
            yield from self._single(section)

    def _single(self, *sections: str, required: bool = False) -> Iterator[Item]:
        for name in sections:
            for record in self._records.section(name, required=required):
                yield name, [record]

    def _item(self, section: str, head: Record, further: int) -> Item:
        return section, [head, *(self._records.take(f"{section} data") for _ in range(further))]

    def _switched_shunts(self) -> Iterator[Item]:
        if self._records.peek() is None and self._records.exhausted:
            logger.warning("%s ends before its switched shunts, with no closing Q; it may be cut short", self._source)
        yield from self._single("switched shunt")

    def _substations(self) -> Iterator[Item]:
        records = self._records
        for head in records.section("substation"):
            yield "substation", [head]
            # Some programs list substations with nothing in them: the next has a latitude where a node has its bus.
            following = records.peek()
            if following is None or "." in following.text(2) or "END OF SUBSTATION DATA" in following.comment.upper():
                continue
            for part in ("substation node", "substation switching device", "substation terminal"):
                for record in records.section(part):
                    yield part, [head, record]
