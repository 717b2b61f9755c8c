"""The layers of a comparison, and its headline figures."""

from dataclasses import dataclass, replace

from gtfs_seat.results.layers import LAYERS, Column, Layer, added


@dataclass(frozen=True)
class Figure:
    """`judged` figures are better when lower. An operator's follow from the timetable, without noise.

    Figures of `fit` are given only where there are counts, and their noise is not measured.
    """

    label: str
    unit: str
    judged: bool = True
    operator: bool = False
    fit: bool = False


FIGURES = {
    "mean_cost": Figure("Mean cost per rider", "cost"),
    "cost_hours": Figure("Cost to all riders", "hours of cost"),
    "seated_hours": Figure("Hours seated", "hours", judged=False),
    "standing_hours": Figure("Hours standing", "hours"),
    "wait_hours": Figure("Hours waiting", "hours"),
    "schedule_hours": Figure("Hours from the desired time", "hours"),
    "turn_up_share": Figure("Share who turn up", "share", judged=False),
    "walk_hours": Figure("Hours walking", "hours"),
    "denied": Figure("Denied boardings", "attempts"),
    "turned_back": Figure("Riders who turn back", "riders", judged=False),
    "unserved": Figure("Unserved riders", "riders"),
    "failed": Figure("Riders whom the service fails", "riders"),
    "left_out": Figure("Trips left out of the model", "riders", judged=False),
    "lost_riders": Figure("Riders lost", "riders"),
    "segments_over_standard": Figure("Segments over the standard", "segments"),
    "trip_segments_over_standard": Figure("Run segments over the standard", "segments"),
    "runs": Figure("Runs", "runs", judged=False, operator=True),
    "vehicle_hours": Figure("Vehicle hours", "hours", judged=False, operator=True),
    "vehicle_km": Figure("Vehicle kilometres", "km", judged=False, operator=True),
    "place_km": Figure("Place kilometres", "km", judged=False, operator=True),
    "peak_vehicles": Figure("Vehicles in service at the peak", "vehicles", judged=False, operator=True),
    "fleet": Figure("Fleet for the whole day", "vehicles", judged=False, operator=True),
    "count_error": Figure("Error against the counts (%)", "%", fit=True),
    "held_out_error": Figure("Error against counts held out (%)", "%", fit=True),
}


def columns_of(layer: str, *names: str) -> dict[str, Column]:
    return {name: LAYERS[layer].columns[name] for name in names}


def _on_both_sides(measures: dict[str, Column]) -> dict[str, Column]:
    sides = {"base": "in the base", "scenario": "in the scenario", "change": "scenario less base"}
    return {
        f"{name}_{side}": replace(
            column, label=f"{column.label}, {side}", meaning=f"{column.meaning} ({words})", dtype="float64"
        )
        for name, column in measures.items()
        for side, words in sides.items()
    }


def _text(label: str, meaning: str) -> Column:
    return Column(label, meaning, dtype="str")


SEGMENT_NAMES = {
    **columns_of("segments", "route_id", "route_name", "route_color", "direction_id"),
    **columns_of("segments", "from_stop_id", "to_stop_id", "from_stop_name", "to_stop_name"),
}
SEGMENT_MEASURES = {
    "runs": Column("Runs", "Runs that the operator's figures count", "runs"),
    **columns_of("segments", "seated", "standing", "load", "denied", "peak_load_factor"),
}
STOP_MEASURES = columns_of("stops", "boardings", "alightings", "denied", "wait_minutes", "mean_wait_minutes")
DENIED_RANGE = columns_of("stops", "denied_low", "denied_high")
_DENIED_NOISE = {
    **{name: each for name, each in _on_both_sides(DENIED_RANGE).items() if not name.endswith("_change")},
    "denied_verdict": _text(
        "Change in denied boardings", "One of better, worse, same and within noise. Empty without ranges"
    ),
}
RIDER_MEASURES = {
    **columns_of("demand", "trips", "served", "unserved"),
    "cost": Column("Mean cost", "For each rider served on either side, charging those left unserved", "cost"),
    "total_cost": Column("Total cost", "Of the riders served on either side, with that charge", "cost"),
    **columns_of("demand", "standing_minutes", "wait_minutes", "schedule_minutes", "turn_up_share"),
}
_PRESENT = {"present": _text("Served in", "One of both, base and scenario")}
_RIDERS = {
    "outcome": _text("Outcome", "One of wins, loses, same, lost riders and not comparable"),
    "lost_riders": Column("Riders lost", "Riders who travel in the base and not in the scenario", "riders"),
    **_on_both_sides(RIDER_MEASURES),
}

DIFFERENCE_LAYERS = {
    "segments_diff": Layer(
        "Change in loads",
        "route, direction and pair of consecutive stops, on either side",
        {
            **SEGMENT_NAMES,
            **_PRESENT,
            **_on_both_sides(SEGMENT_MEASURES),
        },
        "LineString",
    ),
    "stops_diff": Layer(
        "Change at stops",
        "stop in service on either side",
        {
            **columns_of("stops", "stop_id", "stop_name"),
            **_PRESENT,
            **_on_both_sides(STOP_MEASURES),
            **added(_DENIED_NOISE),
        },
        "Point",
    ),
    "origins_diff": Layer(
        "Winners and losers by origin",
        "origin",
        {**columns_of("places", "place_id", "place_name"), **_RIDERS},
        "Point",
    ),
    "od_diff": Layer(
        "Winners and losers by origin and destination",
        "pair of origin and destination",
        {
            **columns_of("demand", "origin", "destination"),
            "origin_name": _text("From", "Name of the origin"),
            "destination_name": _text("To", "Name of the destination"),
            **_RIDERS,
        },
        "LineString",
    ),
    "figures": Layer(
        "Headline figures",
        "headline figure",
        {
            "figure": _text("Figure id", "Its name for scripts"),
            "label": _text("Figure", "Its name in words"),
            "unit": _text("Unit", "What it is counted in"),
            "base": Column("Base", "Its value in the base"),
            "value": Column("Scenario", "Its value in the scenario"),
            "change": Column("Change", "Scenario less base"),
            "noise": Column("Noise", "A change that the solver alone could cause; empty if not estimated"),
            "verdict": _text("Verdict", "What the change means, given its noise and any riders lost"),
        },
    ),
    "notes": Layer("Notes", "thing to know about this comparison", {"note": _text("Note", "In plain words")}),
    "run": LAYERS["run"],
}
