"""The former home of `orgdt.views.wording`, for the modules and scripts that still import from here."""

from orgdt.views.verdicts import ac_tally
from orgdt.views.wording import STOPS, money, percent

__all__ = ["STOPS", "ac_tally", "money", "percent"]
