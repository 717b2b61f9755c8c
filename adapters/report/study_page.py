"""The report on a study, or on one comparison, which is shown as a study of one scenario."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gtfs_seat.adapters.report import findings, study_charts, study_findings
from gtfs_seat.adapters.report.findings import Finding
from gtfs_seat.adapters.report.optimisation import proposal_section
from gtfs_seat.adapters.report.page import Store, render, rows_of
from gtfs_seat.adapters.report.result_page import route_key, subtitle
from gtfs_seat.adapters.report.words import count, sentence, standard_words
from gtfs_seat.adapters.studies import StudyResult
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS, FIGURES
from gtfs_seat.analysis.outcomes import outcomes
from gtfs_seat.model.standards import standard_text
from gtfs_seat.results.route_marks import route_marks
from gtfs_seat.scenarios.appraisal import WARNING
from gtfs_seat.scenarios.scenario import BASE

# The columns of the tables side by side, as far as a study has them.
RIDER_FIGURES = {
    "mean_cost": "Average cost of a trip",
    "standing_hours": "Hours standing",
    "wait_hours": "Hours waiting",
    "schedule_hours": "Hours from the desired time",
    "denied": "Denied boardings",
    "failed": "Riders not served",
    "unserved": "Riders not served",
    "segments_over_standard": "Segments over the standard",
}
OPERATOR_FIGURES = {
    "fleet": "Fleet",
    "peak_vehicles": "In service at the peak",
    "runs": "Runs",
    "vehicle_hours": "Vehicle hours",
    "vehicle_km": "Vehicle-km",
    "place_km": "Place-km",
}
MOST_DESCRIBED = 8
MOST_ORIGINS = 5
MOST_ROWS_EACH = 6
MOST_WARNINGS = 200


@dataclass(frozen=True)
class Scenario:
    """What the page shows of one comparison, which is too large to keep."""

    name: str
    title: str
    map_key: str
    facts: dict[str, str]
    figures: dict[str, Any]
    outcomes: pd.DataFrame
    warnings: list[str]
    notes: list[str]
    winners: list[Any]
    losers: list[Any]
    description: str = ""
    changes: list[str] | None = None
    edits: list[str] = field(default_factory=list)


def study_page(study: StudyResult) -> str:
    store, base = Store(), study.result(BASE)
    scenarios = [
        _scenario(
            name,
            study.title_of(name),
            study.comparison(name),
            store,
            description=study.descriptions.get(name, ""),
            changes=study.changes.get(name, study.edits[name]),
            edits=study.edits[name],
        )
        for name in study.names
    ]
    first = [
        Finding(study.title_of(name), f"This scenario failed, and is missing below: {message}", caution=True)
        for name, message in study.failures.items()
    ]
    first += findings.flat_profile(base) if not scenarios else []
    first += study_findings.best(study.ranking, study.title_of, study.currency)
    if inputs := int((study.warnings.scenario == BASE).sum()):
        text = f"The inputs gave {count(inputs, 'warning')}: see “Warnings and notes” below."
        first.append(Finding("Inputs", text, caution=True))
    marks = route_marks(base.routes)
    titles = {BASE: "Base", **{name: study.title_of(name) for name in study.names}}
    ranking = study.ranking.assign(title=study.ranking.scenario.map(titles))
    return _page(
        store,
        scenarios,
        first,
        ranking,
        study.currency,
        agency=base.facts["agency"],
        heading=study.title,
        subtitle=subtitle(base),
        description=study.description,
        ranked_by=study.ranked_by,
        ranking_columns=list(ranking[ranking.scenario != BASE].dropna(axis=1, how="all")),
        trade_offs=[
            (study_charts.OPERATOR_AXES[name], store.add(study_charts.trade_off(ranking, name, titles)))
            for name in study_charts.operator_axes(ranking)
        ],
        assumptions=study.assumptions,
        proposal=proposal_section(study, store),
        titles=titles,
        warnings=rows_of(study.warnings.head(MOST_WARNINGS)),
        warning_count=len(study.warnings),
        **_fleet(study),
        gaps=rows_of(_gaps(study.gaps)),
        marks={mark.Index: mark for mark in marks.itertuples()},
        route_key=route_key(marks, base.routes),
        base_findings=findings.findings(base),
    )


def comparison_page(comparison: Comparison) -> str:
    store, facts = Store(), comparison.facts
    scenario = _scenario(facts["scenario"], facts["scenario"], comparison, store)
    warnings = pd.DataFrame({"scenario": scenario.name, "message": scenario.warnings})
    return _page(
        store,
        [scenario],
        [],
        agency="",
        heading="",
        subtitle=f"{facts['scenario']}, with {facts['base']} as the base",
        description="",
        proposal=None,
        titles={scenario.name: scenario.name},
        warnings=rows_of(warnings),
        warning_count=len(warnings),
        route_key=route_key(route_marks(comparison.segments_diff)),
        base_fleet=[],
        gaps=[],
        base_findings=[],
    )


def _scenario(name: str, title: str, comparison: Comparison, store: Store, **more: Any) -> Scenario:
    origins = comparison.origins_diff.sort_values("total_cost_change", kind="stable")
    losers = origins[origins.outcome.isin(["loses", "lost riders"])]
    losers = losers.sort_values(["lost_riders", "total_cost_change"], ascending=False)
    figures = {row.figure: row for row in comparison.figures.itertuples(index=False)}
    # Waiting falls where service is sparse, so it is shown only beside the distance from the desired time.
    if "schedule_hours" not in figures or pd.isna(figures["schedule_hours"].change):
        figures = {key: row for key, row in figures.items() if key not in ("wait_hours", "schedule_hours")}
    return Scenario(
        name,
        title,
        store.add(study_charts.difference_map(comparison).for_page()),
        comparison.facts,
        figures,
        outcomes(comparison),
        [sentence(note.removeprefix(WARNING)) for note in comparison.notes if note.startswith(WARNING)],
        [note for note in comparison.notes if not note.startswith(WARNING)],
        rows_of(origins[origins.outcome == "wins"].head(MOST_ORIGINS)),
        rows_of(losers.head(MOST_ORIGINS)),
        **more,
    )


def _fleet(study: StudyResult) -> dict[str, list[Any]]:
    """The base's rows, and the rows that each scenario changes, the largest changes first."""
    fleet = study.fleet
    size = fleet[["fleet_change", "vehicle_hours_change", "place_km_change"]].abs().round(3)
    changed = fleet.loc[size[size.sum(axis=1) > 0].sort_values(list(size), ascending=False).index]
    changed = changed.groupby("scenario").head(MOST_ROWS_EACH).sort_index()
    return {"base_fleet": rows_of(fleet[fleet.scenario == BASE]), "fleet": rows_of(changed)}


def _gaps(gaps: pd.DataFrame) -> pd.DataFrame:
    """For each scenario, route and direction, the stop whose longest gap changes most; a lost stop first."""
    change = (gaps.greatest_gap_scenario - gaps.greatest_gap_base).abs()
    gaps = gaps.assign(
        lost=gaps.calls_scenario == 0,
        worse=gaps.greatest_gap_scenario > gaps.greatest_gap_base,
        change=change,
    )
    gaps = gaps.sort_values(["lost", "worse", "change"], ascending=False, kind="stable")
    return (
        gaps.drop_duplicates(["scenario", "route_id", "towards"])
        .groupby("scenario")
        .head(MOST_ROWS_EACH)
        .sort_index()
    )


def _page(
    store: Store,
    scenarios: list[Scenario],
    first: list[Finding],
    ranking: pd.DataFrame | None = None,
    currency: str = "",
    **content: Any,
) -> str:
    table = pd.DataFrame(
        [(scenario.title, *row) for scenario in scenarios for row in scenario.figures.values()],
        columns=["scenario", *DIFFERENCE_LAYERS["figures"].columns],
    )
    by_figure = dict(iter(table.groupby("figure", sort=False)))
    places = {name: study_charts.decimals(rows) for name, rows in by_figure.items()}
    shared = {name for name, rows in by_figure.items() if len(rows) == len(scenarios)}
    shared -= {"unserved"} if "failed" in shared else set()
    ranked = {} if ranking is None else {row.scenario: row for row in ranking.itertuples()}
    described = scenarios
    if len(scenarios) > MOST_DESCRIBED:
        described = sorted(scenarios, key=lambda each: list(ranked).index(each.name))[:MOST_DESCRIBED]
    flat = list(
        dict.fromkeys(
            sentence(each.facts["flat_profile"]) for each in scenarios if "flat_profile" in each.facts
        )
    )
    return render(
        "study.html",
        store,
        scenarios=scenarios,
        findings=[
            *(Finding("Time of day", text, caution=True) for text in flat),
            *study_findings.doubts({each.title: each.notes for each in scenarios}),
            *first,
        ],
        cautions=flat,
        cards=[(each, _card(each, places, ranked.get(each.name), currency)) for each in described],
        places=places,
        side_by_side=[
            (name, rows.label.iloc[0], store.add(study_charts.side_by_side(rows)))
            for name, rows in by_figure.items()
            if name not in ("wait_hours", "schedule_hours")
        ],
        ranking=list(ranked.values()),
        currency=currency,
        rider_figures={name: label for name, label in RIDER_FIGURES.items() if name in shared},
        operator_figures={name: label for name, label in OPERATOR_FIGURES.items() if name in shared},
        fit_figures={name: each.label for name, each in FIGURES.items() if each.fit and name in shared},
        standard=standard_words(standard_text(scenarios[0].facts["load_standard"])) if scenarios else "",
        measures=study_charts.MEASURES.values(),
        **content,
    )


def _card(scenario: Scenario, places: dict[str, int], ranked: Any, currency: str) -> list[Finding]:
    return [
        *([] if scenario.changes is None else [study_findings.what_changes(scenario.changes)]),
        *study_findings.who(scenario.outcomes),
        study_findings.for_riders(scenario.figures, places),
        study_findings.what_it_costs(scenario.figures, ranked, currency),
        *study_findings.warned(scenario.warnings),
    ]
