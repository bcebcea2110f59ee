"""The unit in which the summary of a hurricane shows its gusts. It is defined in `orgdt.io.tables.units`."""

from orgdt.io.tables.units import MILE_AN_HOUR

__all__ = ["MILE_AN_HOUR"]
