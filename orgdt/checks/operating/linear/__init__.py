"""The linear flow: one discrete state under `dc`, in milliseconds. Start reading at `flow.py`."""

from orgdt.checks.operating.linear.flow import AC_MARGIN, LinearFlow, LinearPoint
from orgdt.checks.operating.linear.gains import LineGains, bus_prices, switched

__all__ = ["AC_MARGIN", "LineGains", "LinearFlow", "LinearPoint", "bus_prices", "switched"]
