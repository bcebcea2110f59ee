"""What `plan.html` shows."""

from typing import Any

import numpy as np

from orgdt.report.assumptions import Assumptions
from orgdt.report.document import Store
from orgdt.report.maps.contents import designs_map
from orgdt.report.maps.layout import Layout
from orgdt.report.plans import charts, tables
from orgdt.report.restoration import plan_restoration
from orgdt.report.sections import keep_map, scope
from orgdt.views import plan_answers as answers
from orgdt.views.fresh import fresh_warning
from orgdt.views.points import Points
from orgdt.views.years import programme_cards


def plan_part(store: Store, points: Points) -> dict[str, Any]:
    study, numbers = points.study, range(len(points))
    built = np.any([study.line_mask(point.design.build) for point in points.plan.points], axis=0)
    layout = Layout.of(study.instance, ~study.network.candidate | built)
    designs = [(points.name(number), points.view(number)) for number in numbers]
    store.downloads[tables.UPGRADES_FILE] = tables.plan_csv(points, numbers[-1:] if points.yearly else numbers)
    return {
        "sentence": answers.plan_sentence(points),
        "warning": answers.stalled_warning(points),
        "fresh_warning": fresh_warning(points),
        "fresh": tables.fresh_table(points),
        "scope": scope(study.instance, points.over_events),
        "conditions": answers.plan_conditions(points),
        "assumptions": [Assumptions.of(study.instance, study.offers, points.over_events)],
        "yearly": points.yearly,
        "cards": programme_cards(points) if points.yearly and points.operated else [],
        "curve": store.keep(charts.years(points) if points.yearly else charts.curve(points))[0],
        "table": tables.year_table(points) if points.yearly else tables.point_table(points),
        "map": keep_map(store, designs_map(tables.MAP, layout, designs, points.best)),
        "small": layout.small,
        "beside": layout.small and not points.hazards.several,  # their column leaves no room
        "best": points.best,
        "best_title": points.best_title,
        "star": tables.star(points),
        "points": [_point(store, points, number) for number in numbers],
        "restoration": plan_restoration(store, points, layout, tables.MAP),
    }


def _point(store: Store, points: Points, number: int) -> dict[str, Any]:
    return {
        "name": points.name(number),
        "choice": points.budget(number),
        "cards": answers.point_cards(points, number),
        "warning": answers.point_warning(points, number),
        "operated": points.operated and points[number].operated,
        "claims": answers.point_claims(points, number),
        "order": tables.build_table(points, number),
        "plots": store.keep(charts.storm_losses(points, number)),
        "hazards": tables.hazard_table(points, number),
        "events": tables.event_table(points, number),
        "storms": tables.storm_table(points, number),
        "buses": tables.bus_table(points, number),
    }
