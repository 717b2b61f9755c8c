"""Where demand is several times the capacity, foreseen from the best strategies on the empty network."""

import numpy as np
import pandas as pd

from gtfs_seat.assignment.setup import CoreInput, Setup
from gtfs_seat.core.state import share_equally
from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.wording import counted

# Riders for each place, over a span in which they could change to another run. Below this, queues and other
# routes absorb the excess.
OVERLOAD = 2.5
SPAN_SECONDS = 3600
MOST_NAMED = 3


def _wanted_loads(core_input: CoreInput) -> np.ndarray:
    """By segment, if everyone had room. Nobody then needs a second choice, so every attempt is a ride."""
    first, size = core_input.first, len(core_input.supply.call) + 1
    riders = np.repeat(share_equally(core_input.groups.demand, first), first.strategies["size"])
    on, off = (
        np.bincount(at, riders, size) for at in (first.attempts["board"], first.attempts["alight"] + 1)
    )
    return np.cumsum(on - off)[:-1]


def _worst_spans(table: pd.DataFrame) -> pd.DataFrame:
    """For each `link`, the span with most `riders` over `places`, and the `call` of its first departure."""
    table = table.sort_values(["link", "leaves"], kind="stable")
    link, leaves = table["link"].to_numpy(), table["leaves"].to_numpy()
    # A span that ran on past the last departure would judge that one alone.
    opens = np.minimum(leaves, table.groupby("link")["leaves"].transform("max").to_numpy() + 1 - SPAN_SECONDS)
    first, end = (
        np.searchsorted((link << 32) + leaves, (link << 32) + at) for at in (opens, opens + SPAN_SECONDS)
    )
    spans = table.iloc[first].reset_index(drop=True)
    for name in ("riders", "places"):
        total = np.r_[0.0, np.cumsum(table[name].to_numpy())]
        spans[name] = total[end] - total[first]
    spans["excess"] = spans["riders"] - spans["places"]
    spans = spans[(spans["riders"] >= OVERLOAD * spans["places"]) & (spans["excess"] >= 1)]
    return spans.sort_values("excess", ascending=False, kind="stable").drop_duplicates("link")


def overload_warnings(setup: Setup) -> tuple[Issue, ...]:
    """One warning, if any pair of consecutive stops is overloaded for an hour, on all its routes together."""
    if setup.core_input is None:
        return ()
    supply, timetable = setup.core_input.supply, setup.problem.timetable
    riders, places = _wanted_loads(setup.core_input), supply.net.segments["places"]
    if not (riders > OVERLOAD * places - 1e-6).any():
        return ()
    stop, call = timetable.calls["stop"].to_numpy(np.int64), supply.call
    link = pd.factorize(stop[call] * len(timetable.stops) + stop[call + 1])[0].astype(np.int64)
    leaves = timetable.calls["departure"].to_numpy(np.int64)[call]
    spans = _worst_spans(
        pd.DataFrame(
            {"link": link, "leaves": leaves, "call": call, "riders": riders.round(6), "places": places}
        )
    )
    if spans.empty:
        return ()
    names = timetable.stops["stop_name"].where(timetable.stops["stop_name"] != "", timetable.stops["stop_id"])
    worst = [
        f"{names[stop[span.call]]} to {names[stop[span.call + 1]]} in the hour from "
        f"{clock(max(span.leaves, 0))[:-3]}, {counted(round(span.riders), 'rider')} for "
        f"{counted(span.places, 'place')}"
        + (f" ({span.riders / span.places:.1f} times)" if span.places else "")
        for span in spans.head(MOST_NAMED).itertuples()
    ]
    named = ("The worst: " if len(spans) > MOST_NAMED else "") + "; ".join(worst)
    message = (
        f"Demand is far above the capacity on {counted(len(spans), 'segment')}, if every rider took the "
        f"journey that is best with empty vehicles. {named}. "
        "Check that the trips are for one day and the capacities for whole vehicles or trains. If they are "
        "right, expect long queues, and a slow run that may not converge."
    )
    return (Issue("warning", message, code="overload"),)
