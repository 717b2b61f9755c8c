"""What a study says, in sentences for a board: what changed, who gains, who loses and what it costs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gtfs_seat.adapters.report.findings import Finding
from gtfs_seat.adapters.report.words import count, listed, number, share, signed
from gtfs_seat.analysis.outcomes import outcome_sentences
from gtfs_seat.results.crowding import HALF_A_RIDER

# A comparison's `figures` by name, and the decimals that each is shown with.
Figures = Mapping[str, Any]
Places = Mapping[str, int]

MOST_WARNINGS_TOLD = 2
# The riders' figures that are told, each with its subject and verbs.
_TOLD = {
    "mean_cost": ("The average cost of a trip", "falls", "rises", "does"),
    "standing_hours": ("Hours of standing", "fall", "rise", "do"),
    "denied": ("Denied boardings", "fall", "rise", "do"),
}
_OPERATOR = {"fleet": "in the fleet", "vehicle_hours": "vehicle hours", "place_km": "place-km"}


def money(amount: float, currency: str) -> str:
    return f"{number(abs(amount))} {currency}".strip()


def what_changes(changes: list[str]) -> Finding:
    return Finding("What changes", " ".join(f"{each.rstrip('.')}." for each in changes) or "Nothing.")


def who(outcomes: pd.DataFrame) -> list[Finding]:
    """`outcomes` are one scenario's, as `analysis.outcomes` gives them."""
    if (outcomes.outcome == "not comparable").any():
        return [Finding("Who gains", " ".join(outcome_sentences(outcomes)))]
    outcomes = outcomes[outcomes.riders >= HALF_A_RIDER]

    def told(*kinds: str) -> str:
        sentences = [each for kind in kinds for each in outcome_sentences(outcomes[outcomes.outcome == kind])]
        text = " ".join(sentences).removeprefix("Better off: ").removeprefix("Worse off: ")
        return text or "Nobody, by a clear margin."

    lost = bool((outcomes.outcome == "lost riders").any())
    return [Finding("Who gains", told("wins")), Finding("Who loses", told("lost riders", "loses"), lost)]


def for_riders(figures: Figures, places: Places) -> Finding:
    nobody_denied = max(figures["denied"].base, figures["denied"].value) < HALF_A_RIDER
    sentences = [
        _change(figures[name], places[name], *words)
        for name, words in _TOLD.items()
        if not (name == "denied" and nobody_denied)
    ]
    timing = [figures[name] for name in ("wait_hours", "schedule_hours") if name in figures]
    if any(row.verdict not in ("same", "within noise", "not comparable") for row in timing):
        wait, schedule = (
            f"{number(row.base, places[row.figure])} to {number(row.value, places[row.figure])}"
            for row in timing
        )
        text = f"Hours of waiting go from {wait}, and hours from the desired time from {schedule}"
        sentences.append(f"{text}{_unsure(timing[0])}.")
    lost = figures["lost_riders"]
    if lost.change > 0 and lost.verdict not in ("same", "within noise"):
        sentences.insert(0, f"It loses {count(lost.change, 'rider')}, which alone lowers hours and loads.")
    return Finding("For all riders", " ".join(sentences))


def _unsure(row: Any) -> str:
    return ", which may be noise" if row.verdict == "noise unknown" else ""


def _change(row: Any, places: int, subject: str, falls: str, rises: str, does: str) -> str:
    if row.verdict == "not comparable":
        return f"{subject} cannot be compared."
    if row.verdict == "same":
        return f"{subject} {does} not change."
    if row.verdict == "within noise":
        return f"{subject} {does} not clearly change."
    percent = f" by {share(abs(row.change), row.base)}," if row.base > 0 and row.value > 0 else ""
    return (
        f"{subject} {falls if row.change < 0 else rises}{percent} from {number(row.base, places)}"
        f" to {number(row.value, places)}{_unsure(row)}."
    )


def what_it_costs(figures: Figures, ranked: Any = None, currency: str = "") -> Finding:
    """`ranked` is the scenario's row of the ranking, which has any sums of money."""
    rows = {name: figures[name] for name in _OPERATOR if name in figures}
    amounts = [
        f"{signed(row.change, int(name == 'vehicle_hours'))} {_OPERATOR[name]}"
        + (f" ({share(abs(row.change), row.base)})" if row.base > 0 else "")
        for name, row in rows.items()
        if row.verdict not in ("same", "not comparable")
    ]
    if figures["vehicle_hours"].verdict == "not comparable":
        sentences = ["The operator's figures cannot be compared."]
    elif amounts:
        sentences = [f"For the operator: {listed(amounts)}."]
    else:
        sentences = [f"No change in {'the fleet, ' if 'fleet' in rows else ''}vehicle hours or place-km."]
    if ranked is not None and ranked.compared_with == "base":
        sentences += _in_money(ranked, currency)
    return Finding("What it costs", " ".join(sentences))


def _in_money(row: Any, currency: str) -> list[str]:
    sides = (
        (row.operator_money_change, "The operator pays {} more.", "The operator saves {}."),
        (row.riders_money_change, "The riders' loss is worth {}.", "The riders' gain is worth {}."),
        (row.net_money_change, "Together that is a loss of {}.", "Together that is a gain of {}."),
    )
    sentences = [
        (more if amount > 0 else less).format(money(amount, currency))
        for amount, more, less in sides
        if np.isfinite(amount) and abs(amount) >= 0.5
    ]
    if row.loses_riders and row.net_money_change < 0:
        return [*sentences, "As riders are lost, it is not called good value."]
    return [*sentences, "It is good value."] if row.good_value else sentences


def warned(warnings: list[str]) -> list[Finding]:
    more = len(warnings) - MOST_WARNINGS_TOLD
    rest = (
        [f"There {'is' if more == 1 else 'are'} {more:,} more under “Warnings and notes”."]
        if more > 0
        else []
    )
    return [Finding("Warning", text, caution=True) for text in [*warnings[:MOST_WARNINGS_TOLD], *rest]]


def doubts(notes: Mapping[str, list[str]]) -> list[Finding]:
    """Of each scenario's notes, those that a reader must not miss. A comparison marks them by capitals."""
    found = []
    for mark, topic, text in (
        (
            "NOT converge",
            "Reliability",
            "The model did not converge for the base or for {}. Treat those as approximate.",
        ),
        ("ASSUMED", "Assumed", "Some seats and standing room are assumed, by mode, in the base or in {}."),
    ):
        names = [name for name, own in notes.items() if any(mark in note for note in own)]
        if names:
            which = "every scenario" if 1 < len(names) == len(notes) else listed(names)
            found.append(Finding(topic, text.format(which), caution=True))
    return found


def best(ranking: pd.DataFrame, title_of: Callable[[str], str], currency: str) -> list[Finding]:
    rows = ranking[(ranking.compared_with == "base") & (ranking.scenario != "base")]
    if len(rows) < 2:
        return []
    rows = rows.assign(scenario=rows.scenario.map(lambda name: f"“{title_of(name)}”"))
    return [
        Finding("Best for riders", _best_for_riders(rows)),
        Finding("Best value", _best_value(rows, currency)),
    ]


def _best_for_riders(rows: pd.DataFrame) -> str:
    rows = rows[~rows.loses_riders & (-rows.cost_hours_change > rows.noise.fillna(0))]
    if rows.empty:
        return "No scenario is clearly better for riders than the base."
    first, *others = rows.sort_values("cost_hours_change").itertuples()
    text = (
        f"{first.scenario} cuts the riders' cost most, by {count(-first.cost_hours_change, 'hour')} in all."
    )
    ties = [
        other.scenario
        for other in others
        if other.cost_hours_change - first.cost_hours_change <= max(first.noise, other.noise)
    ]
    return text + (f" It is too close to call against {listed(ties)}." if ties else "")


def _best_value(rows: pd.DataFrame, currency: str) -> str:
    if rows.net_money_change.isna().all():
        return "Not judged, as that takes both the operator's unit costs and a value of time."
    for row in rows[rows.good_value].nsmallest(1, "net_money_change").itertuples():
        gain = money(row.net_money_change, currency or "in money")
        return f"{row.scenario} gains most for riders and operator together: {gain}."
    return "No scenario is clearly worth what it costs."
