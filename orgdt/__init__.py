"""Optimal resilient grid design for transmission. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from orgdt.errors import InputError, OrgdtError, SetupError, SolverError
from orgdt.grid.design import Design, Upgrade
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import (
    Barrier,
    Bus,
    Event,
    Instance,
    Line,
    Link,
    LostLoadValue,
    Repair,
    RepairRates,
    Scenario,
    Service,
    Substation,
    Zone,
    ZoneService,
)
from orgdt.grid.plan import Plan, PlanProgress
from orgdt.grid.result import Progress, Result
from orgdt.grid.sweep import Sweep
from orgdt.version import __version__

if TYPE_CHECKING:
    from orgdt.examples.catalogue import list_examples, read_example, write_example
    from orgdt.exporting.exporter import data_frames, export
    from orgdt.hazard.catalogue import Catalogue, sample_catalogue
    from orgdt.hazard.event_table import sample_events
    from orgdt.hazard.floods.flood import Flood, add_floods
    from orgdt.hazard.floods.flood_file import read_flood
    from orgdt.hazard.hurricanes import (
        Hurricane,
        calibrate,
        failure_chances,
        read_hurricane,
        sample_hurricanes,
    )
    from orgdt.hazard.mapped import MappedStorm
    from orgdt.hazard.plants import Weather
    from orgdt.hazard.sampling import sample_weather
    from orgdt.hazard.storms import GaussianStorm, TrackStorm, sample_scenarios
    from orgdt.hazard.structures import Fragility
    from orgdt.importing.importer import import_case
    from orgdt.io.design_file import read_design
    from orgdt.io.evaluation_file import read_evaluation, write_evaluation
    from orgdt.io.instance_file import read_instance, write_instance
    from orgdt.io.plan_file import read_plan, write_plan
    from orgdt.io.result_file import read_result, write_result
    from orgdt.io.sweep_file import read_sweep
    from orgdt.jobs.evaluate.evaluating import evaluate
    from orgdt.jobs.plan.planning import plan
    from orgdt.jobs.solve.solving import solve
    from orgdt.jobs.sweep.sweeping import sweep
    from orgdt.report.writing import write_report

__all__ = [
    "Barrier",
    "Bus",
    "Catalogue",
    "Design",
    "Evaluation",
    "Event",
    "Flood",
    "Fragility",
    "GaussianStorm",
    "Hurricane",
    "InputError",
    "Instance",
    "Line",
    "Link",
    "LostLoadValue",
    "MappedStorm",
    "OrgdtError",
    "Plan",
    "PlanProgress",
    "Progress",
    "Repair",
    "RepairRates",
    "Result",
    "Scenario",
    "Service",
    "SetupError",
    "SolverError",
    "Substation",
    "Sweep",
    "TrackStorm",
    "Upgrade",
    "Weather",
    "Zone",
    "ZoneService",
    "__version__",
    "add_floods",
    "calibrate",
    "data_frames",
    "evaluate",
    "export",
    "failure_chances",
    "import_case",
    "list_examples",
    "plan",
    "read_design",
    "read_evaluation",
    "read_example",
    "read_flood",
    "read_hurricane",
    "read_instance",
    "read_plan",
    "read_result",
    "read_sweep",
    "sample_catalogue",
    "sample_events",
    "sample_hurricanes",
    "sample_scenarios",
    "sample_weather",
    "solve",
    "sweep",
    "write_evaluation",
    "write_example",
    "write_instance",
    "write_plan",
    "write_report",
    "write_result",
]

# These load on first use, so that a worker process imports only what its task needs.
_MODULES = {
    "hazard.hurricanes": (
        "Hurricane",
        "calibrate",
        "failure_chances",
        "read_hurricane",
        "sample_hurricanes",
    ),
    "hazard.structures": ("Fragility",),
    "hazard.mapped": ("MappedStorm",),
    "hazard.plants": ("Weather",),
    "hazard.sampling": ("sample_weather",),
    "hazard.catalogue": ("Catalogue", "sample_catalogue"),
    "hazard.event_table": ("sample_events",),
    "hazard.floods.flood": ("Flood", "add_floods"),
    "hazard.floods.flood_file": ("read_flood",),
    "jobs.plan.planning": ("plan",),
    "io.plan_file": ("read_plan", "write_plan"),
    "exporting.exporter": ("data_frames", "export"),
    "examples.catalogue": ("list_examples", "read_example", "write_example"),
    "io.design_file": ("read_design",),
    "io.evaluation_file": ("read_evaluation", "write_evaluation"),
    "io.instance_file": ("read_instance", "write_instance"),
    "io.result_file": ("read_result", "write_result"),
    "io.sweep_file": ("read_sweep",),
    "report.writing": ("write_report",),
    "jobs.evaluate.evaluating": ("evaluate",),
    "importing.importer": ("import_case",),
    "jobs.solve.solving": ("solve",),
    "hazard.storms": ("GaussianStorm", "TrackStorm", "sample_scenarios"),
    "jobs.sweep.sweeping": ("sweep",),
}


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
