"""A result beside counts, at the counts' own level of detail."""

from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from scipy import sparse

from gtfs_seat.analysis.fit_hours import CountedHours
from gtfs_seat.analysis.fit_matrices import call_table, gate_matrix, on_board_matrix
from gtfs_seat.analysis.fit_timetable import journeys_of, segment_calls, timetable_of
from gtfs_seat.analysis.fit_uses import uses
from gtfs_seat.model.clock import HOUR, short_clock
from gtfs_seat.model.counts import MEASURES, ON_BOARD, Counts
from gtfs_seat.model.errors import Issue
from gtfs_seat.model.wording import counted
from gtfs_seat.results import Result
from gtfs_seat.results.crowding import ratio
from gtfs_seat.results.fit import AS_COUNTED, BY_HOUR, FIT_LAYERS, GEH_LIMIT, TAG_RIDERS, TAG_SHARE, USES, Fit
from gtfs_seat.results.hours import demand_hours
from gtfs_seat.results.layers import LAYERS

_WHOLE_DAY = "whole day"
_SUMS = ["counted", "modelled", "apart"]


def with_fit(result: Result, counts: Counts | None) -> Result:
    """The result with its fit to the counts from which its demand was estimated, if there are any."""
    if counts is None or result.trip_segments.empty:
        return result
    ends = ["low_standing_hours", "high_standing_hours"]
    standing = result.totals()["standing_hours"]
    doubts = counts.doubts.assign(
        **{end: np.maximum(counts.doubts[end].to_numpy(float) + standing, 0) for end in ends}
    )
    fit = measure_fit(result, counts)
    issues = pd.concat([result.issues, fit.issues], ignore_index=True)
    fit = replace(fit, doubts=FIT_LAYERS["fit_doubts"].frame(doubts), issues=issues)
    return replace(result, fit=fit, issues=issues)


def measure_fit(
    result: Result, counts: Counts, issues: Iterable[Issue] = (), hours: tuple[int, int] | None = None
) -> Fit:
    """The counts must be clean. Those outside the demand's hours, or on runs that it lacks, are left out."""
    calls = call_table(timetable_of(result))
    on_board = on_board_matrix(counts.table, counts.places, calls)
    rows = _described(result, counts, calls, on_board)
    rows["modelled"] = _modelled(result, counts, calls, on_board)
    issues = [*issues]
    timing = CountedHours(counts.table, on_board, calls, demand_hours(result.demand))
    inside = timing.comparable()
    if not inside.any() and (inside := timing.touching()).any():
        message = "the demand covers only a part of the counts' hours, so the model must fall short of them."
        issues.append(Issue("warning", message, counts.label, code="demand_timing"))
    inside &= (rows["call"] >= 0) | ~rows["measure"].isin(ON_BOARD)
    if hours:
        inside &= (
            (rows["start_seconds"] >= hours[0])
            & (rows["start_seconds"] < hours[1])
            & (rows["end_seconds"] <= hours[1])
        )
    if left := int((~inside & (rows["counted"] > 0)).sum()):
        message = (
            f"{counted(left, 'count')} outside the hours compared, or on runs that the result lacks, left "
            "out."
        )
        issues.append(Issue("info", message, counts.label, code="not_used"))
    rows = _with_errors(rows[inside])
    return Fit(
        links=_links(rows, result, calls),
        stops=_stops(rows, result),
        counts=FIT_LAYERS["fit_counts"].frame(rows),
        scores=_scores(rows),
        doubts=FIT_LAYERS["fit_doubts"].empty(),
        issues=LAYERS["issues"].frame(
            pd.DataFrame(map(asdict, issues), columns=list(LAYERS["issues"].columns))
        ),
        run=result.run,
    )


def fit_figures(result: Result) -> dict[str, float]:
    """A study's figures of fit, in percent: to all the counts, and to those that test it. NaN without any."""
    fit = result.fit
    return {
        "count_error": 100 * fit.error() if fit else np.nan,
        "held_out_error": 100 * fit.error(tests_only=True) if fit else np.nan,
    }


def geh(modelled: pd.Series, counted: pd.Series) -> pd.Series:
    return np.sqrt(2 * (modelled - counted) ** 2 / (modelled + counted)).fillna(0)


def _modelled(result: Result, counts: Counts, calls: pd.DataFrame, on_board: sparse.csr_array) -> np.ndarray:
    call, segments = segment_calls(result), result.trip_segments
    values = np.zeros((len(ON_BOARD), len(calls)))
    values[0, call], values[1, call + 1], values[2, call] = (segments[name] for name in ON_BOARD)
    journeys, rides = journeys_of(result)
    at_gates = gate_matrix(counts.table, counts.places, journeys, rides, calls)
    return on_board @ values.ravel() + at_gates @ journeys["riders"].to_numpy()


def _described(
    result: Result, counts: Counts, calls: pd.DataFrame, on_board: sparse.csr_array
) -> pd.DataFrame:
    """The counts with their routes, stops and times, and one `call` that each covers, or -1."""
    table = counts.table
    covers = np.diff(on_board.indptr) > 0
    middle = (on_board.indptr[:-1] + on_board.indptr[1:]) // 2
    call = np.where(covers, np.r_[on_board.indices, 0][middle] % max(len(calls), 1), -1)
    own = calls.reindex(call).set_axis(table.index)
    on_run, at_call = table["run_id"] != "", table["stop_sequence"] >= 0
    route_id = table["route_id"].mask(on_run, own["route_id"]).fillna("")
    stop_id = table["place"].mask(at_call, own["stop_id"]).fillna("")
    shown = stop_id.map(counts.places.groupby("place")["stop_id"].first()).fillna(stop_id).astype("str")
    start = table["start"].mask(
        on_run, own["departure"].mask(table["measure"] == "alightings", own["arrival"])
    )
    end = table["end"].mask(on_run, start)
    return table.assign(
        call=call,
        use=pd.array(uses(counts, result.facts), dtype="str"),
        route_id=route_id,
        route_name=route_id.map(result.routes.set_index("route_id")["route_name"]).fillna(route_id),
        direction_id=table["direction_id"].mask(on_run, own["direction_id"]).fillna(-1).astype("int64"),
        stop_id=stop_id,
        shown_at=shown,
        stop_name=shown.map(result.stops.set_index("stop_id")["stop_name"]).fillna(stop_id),
        to_stop_id=table["to_place"]
        .mask(at_call & (table["measure"] == "load"), own["to_stop_id"])
        .fillna(""),
        start_seconds=start,
        end_seconds=end,
        period=_periods(start, end),
        counted=table["count"],
        file=counts.sources["file"].array.take(table["source"].to_numpy()),
        line=table["line"].where(table["line"] > 0),
    )


def _periods(start: pd.Series, end: pd.Series) -> pd.Series:
    hour = start // HOUR * HOUR
    brief = end <= hour + HOUR
    spans = pd.DataFrame({"start": start.mask(brief, hour), "end": end.mask(brief, hour + HOUR)})
    distinct = spans.dropna().drop_duplicates()
    labels = pd.array([f"{short_clock(a)}-{short_clock(b)}" for a, b in distinct.to_numpy()], dtype="str")
    return (
        spans.merge(distinct.assign(label=labels), "left")["label"].fillna(_WHOLE_DAY).set_axis(start.index)
    )


def _with_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """GEH is meant for hourly flows, so a period's riders are turned into a rate. A run's are not."""
    hours = ((rows["end_seconds"] - rows["start_seconds"]) / HOUR).where(lambda each: each > 0)
    difference = rows["modelled"] - rows["counted"]
    statistic = geh(rows["modelled"], rows["counted"]) / np.sqrt(hours.fillna(1))
    close = difference.abs() <= TAG_SHARE * rows["counted"]
    busy = rows["counted"] / hours >= TAG_RIDERS
    return rows.assign(
        difference=difference,
        apart=difference.abs(),
        geh=statistic,
        low_geh=statistic < GEH_LIMIT,
        ridden=rows["counted"] > 0,
        close=close & (rows["counted"] > 0),
        busy_counts=busy,
        busy_close=busy & close,
        counts=1,
    )


def _by_hour(rows: pd.DataFrame) -> pd.DataFrame:
    """Counts of runs or of short intervals, summed by route, stop and clock hour."""
    brief = rows[rows["end_seconds"] - rows["start_seconds"] < HOUR]
    keys = ["measure", "use", "route_id", "route_name", "direction_id", "stop_id", "to_stop_id", "period"]
    hours = brief.groupby(keys, as_index=False)[["counted", "modelled"]].sum()
    return _with_errors(hours.assign(start_seconds=0, end_seconds=HOUR))


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    summed = [*_SUMS, "counts", "low_geh", "ridden", "close", "busy_counts", "busy_close"]
    parts = []
    for level, table in ((AS_COUNTED, rows), (BY_HOUR, _by_hour(rows))):
        routes, kind = ["route_id", "route_name"], ["measure", "use"]
        finest = table.groupby([*kind, *routes, "period"], as_index=False)[summed].sum()
        for keys in ([], routes, ["period"], [*routes, "period"]):
            own = finest[finest["route_id"] != ""] if "route_id" in keys else finest
            sums = own.groupby([*kind, *keys], as_index=False)[summed].sum()
            parts.append(
                sums.assign(level=level, **{name: "" for name in (*routes, "period") if name not in keys})
            )
    sums = _with_ratios(pd.concat(parts, ignore_index=True))
    order = np.lexsort(
        (pd.Index(MEASURES).get_indexer(sums["measure"]), pd.Index(USES).get_indexer(sums["use"]))
    )
    return FIT_LAYERS["fit_summary"].frame(
        sums.assign(
            geh_under_5=ratio(sums["low_geh"], sums["counts"]),
            within_25=ratio(sums["close"], sums["ridden"]),
            busy_within_25=ratio(sums["busy_close"], sums["busy_counts"]),
        ).iloc[order]
    )


def _with_ratios(sums: pd.DataFrame) -> pd.DataFrame:
    difference = sums["modelled"] - sums["counted"]
    return sums.assign(
        difference=difference,
        bias=ratio(difference, sums["counted"]),
        error=ratio(sums["apart"], sums["counted"]),
    )


def _by_place(rows: pd.DataFrame, keys: list[str], **more: tuple[str, str]) -> pd.DataFrame:
    """Sums over each place's counts, whose `use` lists all of theirs."""
    flags = {use: rows["use"] == use for use in USES}
    sums = (
        rows.assign(**flags)
        .groupby(keys, as_index=False)
        .agg(**{name: (name, "sum") for name in (*_SUMS, *USES)}, **more)
    )
    use = [
        " and ".join(name for name, riders in zip(USES, each, strict=True) if riders)
        for each in sums[list(USES)].to_numpy()
    ]
    return _with_ratios(sums).assign(use=use)


def _links(rows: pd.DataFrame, result: Result, calls: pd.DataFrame) -> pd.DataFrame:
    loads = rows[rows["measure"] == "load"]
    call = loads["call"].to_numpy()
    ends = {
        f"{end}_stop_id": calls[name].array.take(call)
        for end, name in (("from", "stop_id"), ("to", "to_stop_id"))
    }
    loads = loads.assign(**ends, position=calls.groupby("run").cumcount().to_numpy()[call])
    keys = ["route_id", "route_name", "direction_id", *ends]
    links = _by_place(loads, keys, call=("call", "first"), position=("position", "mean"))
    names = result.stops.set_index("stop_id")["stop_name"]
    links = links.assign(**{f"{end}_stop_name": links[f"{end}_stop_id"].map(names) for end in ("from", "to")})
    links = links.sort_values(["route_id", "direction_id", "position"], kind="stable")
    segment = np.searchsorted(segment_calls(result), links["call"])
    return FIT_LAYERS["fit_links"].frame(links, result.trip_segments.geometry.to_numpy()[segment])


def _stops(rows: pd.DataFrame, result: Result) -> pd.DataFrame:
    at_stops = rows[(rows["measure"] != "load") & (rows["stop_id"] != "")]
    stops = _by_place(at_stops, ["measure", "stop_id", "stop_name", "shown_at"])
    points = result.stops.set_index("stop_id").geometry.reindex(stops["shown_at"])
    return FIT_LAYERS["fit_stops"].frame(stops, points.to_numpy())
