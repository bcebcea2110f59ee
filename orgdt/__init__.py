"""Optimal resilient grid design for transmission. The names in `__all__` are the public API."""

from orgdt.errors import InputError, OrgdtError, SetupError, SolverError
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.instance import Bus, Instance, Line, Scenario, Service
from orgdt.grid.result import Progress, Result
from orgdt.io.instance_file import read_instance, write_instance
from orgdt.io.result_file import read_result, write_result
from orgdt.study.importing.importer import import_case
from orgdt.study.solving import solve
from orgdt.study.storms import GaussianStorm, TrackStorm, sample_scenarios
from orgdt.version import __version__

__all__ = [
    "Bus",
    "Design",
    "GaussianStorm",
    "InputError",
    "Instance",
    "Line",
    "OrgdtError",
    "Progress",
    "Result",
    "Scenario",
    "Service",
    "SetupError",
    "SolverError",
    "TrackStorm",
    "Upgrade",
    "__version__",
    "import_case",
    "read_instance",
    "read_result",
    "sample_scenarios",
    "solve",
    "write_instance",
    "write_result",
]
