"""The report on a study, or on one comparison, which is shown as a study of one scenario."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gtfs_seat.adapters.report import findings, study_charts
from gtfs_seat.adapters.report.findings import Finding
from gtfs_seat.adapters.report.page import Store, render
from gtfs_seat.adapters.report.result_page import subtitle
from gtfs_seat.adapters.report.words import count, listed, number, share
from gtfs_seat.adapters.studies import StudyResult
from gtfs_seat.analysis.comparison import Comparison
from gtfs_seat.analysis.layers import DIFFERENCE_LAYERS, FIGURES

RIDER_FIGURES = ("mean_cost", "standing_hours", "wait_hours", "denied", "unserved", "segments_over_standard")
OPERATOR_FIGURES = ("runs", "vehicle_hours", "vehicle_km", "peak_vehicles")
MOST_DESCRIBED = 8
MOST_ORIGINS = 5
# The figures that a scenario's sentences tell of, each with its subject and verbs.
_TOLD = {
    "standing_hours": ("Hours of standing", "fall", "rise", "do"),
    "denied": ("Denied boardings", "fall", "rise", "do"),
    "mean_cost": ("The riders' average cost", "falls", "rises", "does"),
    "vehicle_hours": ("Vehicle hours", "fall", "rise", "do"),
}


@dataclass(frozen=True)
class Scenario:
    name: str
    map_key: str
    load_standard: str
    figures: dict[str, Any]
    edits: list[str]
    notes: list[str]
    winners: list[Any]
    losers: list[Any]


def study_page(study: StudyResult) -> str:
    store = Store()
    scenarios = [
        _scenario(name, study.comparison(name), study.edits[name], study.notes[name], store)
        for name in study.names
    ]
    base = study.result("base")
    failed = [
        Finding(name, f"This scenario failed, and is missing below: {message}", caution=True)
        for name, message in study.failures.items()
    ]
    return _page(
        store,
        scenarios,
        study.ranking,
        failed + _best(study.ranking),
        agency=base.facts["agency"],
        subtitle=subtitle(base),
        base_findings=findings.findings(base),
    )


def comparison_page(comparison: Comparison) -> str:
    store, facts = Store(), comparison.facts
    scenario = _scenario(facts["scenario"], comparison, [], [], store)
    heading = f"{facts['scenario']}, with {facts['base']} as the base"
    return _page(store, [scenario], None, [], agency="", subtitle=heading, base_findings=[])


def _scenario(
    name: str, comparison: Comparison, edits: list[str], notes: list[str], store: Store
) -> Scenario:
    origins = comparison.origins_diff.sort_values("total_cost_change", kind="stable")
    losers = origins[origins.outcome.isin(["loses", "lost riders"])]
    losers = losers.sort_values(["lost_riders", "total_cost_change"], ascending=False)
    return Scenario(
        name,
        store.add(study_charts.difference_map(comparison).for_page()),
        comparison.facts["load_standard"],
        {row.figure: row for row in comparison.figures.itertuples(index=False)},
        edits,
        list(dict.fromkeys([*notes, *comparison.notes])),
        list(origins[origins.outcome == "wins"].head(MOST_ORIGINS).itertuples()),
        list(losers.head(MOST_ORIGINS).itertuples()),
    )


def _page(
    store: Store,
    scenarios: list[Scenario],
    ranking: pd.DataFrame | None,
    first: list[Finding],
    **content: Any,
) -> str:
    table = pd.DataFrame(
        [(scenario.name, *row) for scenario in scenarios for row in scenario.figures.values()],
        columns=["scenario", *DIFFERENCE_LAYERS["figures"].columns],
    )
    rows_of = dict(iter(table.groupby("figure", sort=False)))
    places = {name: study_charts.decimals(rows) for name, rows in rows_of.items()}
    described = scenarios
    if ranking is not None and len(scenarios) > MOST_DESCRIBED:
        order = ranking.scenario.tolist()
        described = sorted(scenarios, key=lambda scenario: order.index(scenario.name))[:MOST_DESCRIBED]
    return render(
        "study.html",
        store,
        scenarios=scenarios,
        findings=[*_doubts(scenarios), *first, *(_sentences(scenario, places) for scenario in described)],
        undescribed=len(scenarios) - len(described),
        places=places,
        side_by_side=[
            (name, rows.label.iloc[0], store.add(study_charts.side_by_side(rows)))
            for name, rows in rows_of.items()
        ],
        ranking=[] if ranking is None else list(ranking.itertuples()),
        trade_off="" if ranking is None else store.add(study_charts.trade_off(ranking)),
        rider_figures={name: FIGURES[name].label for name in RIDER_FIGURES},
        operator_figures={name: FIGURES[name].label for name in OPERATOR_FIGURES},
        measures=study_charts.MEASURES.values(),
        **content,
    )


def _doubts(scenarios: list[Scenario]) -> list[Finding]:
    """The notes that a reader must not miss, which the comparison marks by a word in capitals."""
    doubts = []
    for mark, topic, text in (
        (
            "NOT converge",
            "Reliability",
            "The model did not converge for the base or for {}. Treat those as approximate.",
        ),
        ("ASSUMED", "Assumed", "Some seats and standing room are assumed, by mode, in the base or in {}."),
    ):
        names = [scenario.name for scenario in scenarios if any(mark in note for note in scenario.notes)]
        if names:
            doubts.append(Finding(topic, text.format(listed(names)), caution=True))
    return doubts


def _best(ranking: pd.DataFrame) -> list[Finding]:
    rows = ranking[(ranking.compared_with == "base") & (ranking.scenario != "base")]
    if len(rows) < 2:
        return []
    rows = rows[~rows.loses_riders & (-rows.cost_hours_change > rows.noise.fillna(0))]
    if rows.empty:
        return [Finding("Best for riders", "No scenario is clearly better for riders than the base.")]
    best, *others = rows.sort_values("cost_hours_change").itertuples()
    saved = count(-best.cost_hours_change, "hour")
    text = f"{best.scenario} cuts the riders' cost most, by {saved} in all."
    ties = [
        other.scenario
        for other in others
        if other.cost_hours_change - best.cost_hours_change <= max(best.noise, other.noise)
    ]
    return [
        Finding(
            "Best for riders", text + (f" It is too close to call against {listed(ties)}." if ties else "")
        )
    ]


def _sentences(scenario: Scenario, places: dict[str, int]) -> Finding:
    figures = scenario.figures
    sentences = [_change(figures[name], places[name], *words) for name, words in _TOLD.items()]
    lost = figures["lost_riders"]
    loses = lost.change > 0 and lost.verdict not in ("same", "within noise")
    if loses:
        sentences.insert(0, f"It loses {count(lost.change, 'rider')}, which alone lowers hours and loads.")
    return Finding(scenario.name, " ".join(sentences), caution=loses)


def _change(row: Any, places: int, subject: str, falls: str, rises: str, does: str) -> str:
    if row.verdict == "not comparable":
        return f"{subject} cannot be compared."
    if row.verdict == "same":
        return f"{subject} {does} not change."
    if row.verdict == "within noise":
        return f"{subject} {does} not clearly change."
    percent = f" by {share(abs(row.change), row.base)}," if row.base > 0 and row.value > 0 else ""
    unsure = ", which may be noise" if row.verdict == "noise unknown" else ""
    return (
        f"{subject} {falls if row.change < 0 else rises}{percent} from {number(row.base, places)}"
        f" to {number(row.value, places)}{unsure}."
    )
