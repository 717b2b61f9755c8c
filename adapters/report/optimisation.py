"""The part of a study's report that tells of a proposal: its edits, and what other fleets would gain."""

from typing import Any

from gtfs_seat.adapters.report.figure import INK, Figure, axis, figure, rounded
from gtfs_seat.adapters.report.page import Store, rows_of
from gtfs_seat.adapters.studies.optimisation import BEST, Proposal, stored_proposal
from gtfs_seat.adapters.studies.study_result import StudyResult


def proposal_section(study: StudyResult, store: Store) -> dict[str, Any] | None:
    """What optimisation.html shows, or None for an ordinary study."""
    proposal = stored_proposal(study)
    if proposal is None:
        return None
    has_curve = len(proposal.fleet_curve) > 1
    return {
        "findings": proposal.findings,
        "gains": rows_of(proposal.gains.sort_values("estimated_gain_hours", ascending=False, kind="stable")),
        "curve": store.add(fleet_curve(proposal)) if has_curve else "",
    }


def fleet_curve(proposal: Proposal) -> Figure:
    curve = proposal.fleet_curve
    own = curve[curve.scenario == BEST].head(1)
    star = {"color": INK, "size": 16, "symbol": "star"}
    label = {"text": ["The proposal"], "textposition": "bottom right", "cliponaxis": False}
    looks: list[tuple[str, Any, dict[str, Any]]] = [
        ("The best found", curve, {"mode": "lines+markers", "line": {"color": INK}}),
        ("The proposal", own, {"mode": "markers+text", "marker": star, **label}),
    ]
    traces = [
        {
            "type": "scatter",
            "name": name,
            "x": rows.fleet_limit.tolist(),
            "y": rounded(rows.gain_hours),
            "customdata": rounded(rows.vehicle_hours),
            "hovertemplate": "%{x} vehicles, %{customdata:,} vehicle hours<br>Saves %{y:,} h<extra></extra>",
            **look,
        }
        for name, rows, look in looks
    ]
    return figure(
        traces,
        340,
        showlegend=False,
        xaxis=axis("Vehicles allowed", tickvals=curve.fleet_limit.tolist()),
        yaxis=axis("Hours that riders save", rangemode="tozero"),
    )
