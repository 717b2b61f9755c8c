"""One route in one direction: its load profile, run-by-stop heat map and time-distance diagram."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from gtfs_seat.adapters.report.branches import Branch
from gtfs_seat.adapters.report.figure import (
    INK,
    LEFT_BEHIND,
    LEFT_BEHIND_MARKER,
    LEVEL_COLOURS,
    LEVEL_NAMES,
    SEATED,
    STANDING,
    Figure,
    Trace,
    axis,
    clock_axis,
    figure,
    legend_entry,
    plain,
    rounded,
)
from gtfs_seat.adapters.report.words import count, hour_minute, shortened
from gtfs_seat.model.clock import HOUR
from gtfs_seat.results.crowding import HALF_A_RIDER
from gtfs_seat.results.peak_hours import busiest_hour

RUN_CHOICES = {"busiest_hour": "The busiest hour", "fullest_run": "The fullest run", "all": "All runs"}
LABEL_PIXELS = 15
FRAME_PIXELS = 120  # legend, axis and margins
MOST_RUN_LABELS = 20
LINE_WIDTHS = (1, 1.5, 2, 2.6, 3, 3.3, 3.6, 4, 4.5)  # by level, so that crowding also shows in grey print
# A longer time-distance diagram opens on its peak, with at least half as much in view.
LONGEST_SHOWN_SECONDS = 5 * HOUR

_hour_minute = lru_cache(maxsize=4096)(hour_minute)


def peak_rows(branch: Branch) -> np.ndarray:
    """The segments that leave the branch's busiest stop in its busiest hour."""
    segments = branch.segments
    load = segments["seated"] + segments["standing"]
    return busiest_hour(segments["leaves"], segments["departure_seconds"], load)


def chosen_runs(branch: Branch, choice: str) -> tuple[np.ndarray, str]:
    """Which runs a load profile sums, and their description."""
    segments, starts = branch.segments, branch.starts
    runs = np.arange(len(starts))
    if choice == "busiest_hour":
        rows = peak_rows(branch)
        stop, start = branch.stops[segments["leaves"][rows[0]]], segments["departure_seconds"][rows[0]]
        hour = f"{hour_minute(start)} to {hour_minute(start + HOUR)}"
        return segments["run"][rows], f"{count(len(rows), 'run')}, {hour} at {plain(shortened(stop))}"
    if choice == "fullest_run":
        load = segments["seated"] + segments["standing"]
        runs = segments["run"][np.lexsort((-load, -segments["standing"], -segments["level"]))[:1]]
    first_time, last_time = hour_minute(starts[runs[0]]), hour_minute(starts[runs[-1]])
    if len(runs) == 1:
        return runs, f"the {first_time} run"
    return runs, f"{count(len(runs), 'run')} starting {first_time} to {last_time}"


def load_profile(branch: Branch, choice: str) -> Figure:
    runs, description = chosen_runs(branch, choice)
    segments = branch.segments
    kept = np.isin(segments["run"], runs)
    stops, row = np.unique(segments["leaves"][kept], return_inverse=True)

    def total(column: str) -> np.ndarray:
        return np.bincount(row, segments[column][kept])

    def bars(name: str, column: str, colour: str) -> Trace:
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": rounded(total(column)),
            "marker": {"color": colour},
            "hovertemplate": f"%{{y}}<br>{name}: %{{x:,}}<extra></extra>",
        }

    def limit(name: str, places: np.ndarray, dash: str) -> Trace:
        """One upright line for each stretch of stops with equal places."""
        steps = np.r_[0, np.flatnonzero(np.diff(places)) + 1, len(places)]
        return {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": rounded(places[steps[:-1]].repeat(2)),
            "y": rounded(steps.repeat(2)[1:-1] - 0.5),
            "line": {"color": INK, "width": 1.5, "dash": dash},
            "hovertemplate": f"{name}: %{{x:,}}<extra></extra>",
        }

    traces = [bars("Seated", "seated", SEATED), bars("Standing", "standing", STANDING)]
    if total("denied").max() >= HALF_A_RIDER:
        traces.append(bars("Left behind", "denied", LEFT_BEHIND))
    traces.append(limit("Seats", total("seats"), "dash"))
    traces.append(limit("Seats and standing room", total("seats") + total("standing_places"), "solid"))
    # Beyond the line of all places, which would otherwise pass for the chart's edge.
    end = 1.05 * float((total("seats") + total("standing_places") + total("denied")).max()) or 1.0
    riders = axis(f"Riders on leaving each stop<br>({description})", range=[0, end], tickformat=",~f")
    return figure(traces, _height(len(stops)), barmode="stack", xaxis=riders, yaxis=_stop_axis(branch, stops))


def heat_map(branch: Branch) -> Figure:
    segments, run = branch.segments, branch.segments["run"]
    stops, row = np.unique(segments["leaves"], return_inverse=True)
    shape = (len(stops), len(branch.starts))
    level = np.full(shape, None)
    level[row, run] = segments["level"].tolist()
    riders = np.zeros((*shape, 2), int)
    riders[row, run] = np.column_stack([segments["seated"], segments["standing"]]).round()
    levels = len(LEVEL_COLOURS)
    cells = {
        "type": "heatmap",
        "z": level.tolist(),
        "customdata": riders.tolist(),
        "zmin": -0.5,
        "zmax": levels - 0.5,
        "colorscale": [
            [(index + edge) / levels, colour] for index, colour in enumerate(LEVEL_COLOURS) for edge in (0, 1)
        ],
        "showscale": False,
        "hoverongaps": False,
        "xgap": int(len(branch.starts) <= 80),
        "ygap": 1,
        "hovertemplate": "The %{x} run, leaving %{y}<br>"
        "%{customdata[0]} seated, %{customdata[1]} standing<extra></extra>",
    }
    keys = [
        legend_entry(
            LEVEL_NAMES[index], marker={"symbol": "square", "size": 13, "color": LEVEL_COLOURS[index]}
        )
        for index in np.unique(segments["level"])
    ]
    # An alias labels every run for hovering, while the axis shows only as many as fit.
    runs = axis(
        "Each run, by the time it starts",
        range=[-0.5, shape[1] - 0.5],
        tick0=0,
        dtick=math.ceil(shape[1] / MOST_RUN_LABELS),
        tickformat="d",
        hoverformat="d",
        labelalias={
            str(index): _hour_minute(start)[:5] for index, start in enumerate(branch.starts.tolist())
        },
        showgrid=False,
        ticks="outside",
    )
    traces = [cells, *keys, *_left_behind(branch, run, row)]
    return figure(traces, _height(len(stops)) + 30, xaxis=runs, yaxis=_stop_axis(branch, stops))


def kilometres(branch: Branch) -> np.ndarray:
    """How far along each stop is. Where runs take different ways, the longer one counts."""
    segments = branch.segments
    km = np.zeros(len(branch.stops))
    hops = zip(*(segments[name].tolist() for name in ("reaches", "leaves", "metres")), strict=True)
    for reaches, leaves, metres in sorted(set(hops)):
        km[reaches] = max(km[reaches], km[reaches - 1], km[leaves] + metres / 1000)
    # A stop that runs only start from has no distance of its own.
    return np.maximum.accumulate(km)


def time_distance(branch: Branch) -> Figure:
    """If it opens on its peak, `layout.meta.whole_day` is the time axis that shows every run."""
    segments = branch.segments
    km = kilometres(branch)
    names = [plain(name) for name in branch.stops]
    traces: list[Trace] = []
    for level in np.unique(segments["level"]):
        seconds, stop = _run_lines(segments, segments["level"] == level)
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": LEVEL_NAMES[level],
                "x": rounded(seconds / 60),
                "y": rounded(np.where(stop < 0, np.nan, km[stop]), 2),
                "text": [
                    "" if at < 0 else f"{_hour_minute(time)} {names[at]}"
                    for time, at in zip(seconds.tolist(), stop.tolist(), strict=True)
                ],
                "hoverinfo": "text+name",
                "line": {"color": LEVEL_COLOURS[level], "width": LINE_WIDTHS[level]},
            }
        )
    traces += _left_behind(branch, segments["departure_seconds"] / 60, km[segments["leaves"]])
    height = max(440, min(_height(len(names)), 760))
    length = max(float(km[-1]), 0.1)
    labelled = _spaced(km, length * LABEL_PIXELS / (height - FRAME_PIXELS - 40))
    distance = axis(
        f"Stops, to scale ({km[-1]:.1f} km)",
        range=[1.02 * length, -0.02 * length],
        tickvals=rounded(km[labelled], 2),
        ticktext=[plain(shortened(branch.stops[stop])) for stop in labelled],
    )
    start, end = float(branch.starts[0] - 120), float(segments["arrival_seconds"].max() + 120)
    whole_day = clock_axis("Time", start, end, fixedrange=False)
    if end - start <= LONGEST_SHOWN_SECONDS:
        return figure(traces, height, xaxis=whole_day, yaxis=distance)
    peak = clock_axis("Time", start, end, _around_peak(branch, start, end), fixedrange=False)
    return figure(traces, height, xaxis=peak, yaxis=distance, meta={"whole_day": whole_day})


def _around_peak(branch: Branch, start: float, end: float) -> tuple[float, float]:
    """The part of the day that shows the busiest hour's runs from end to end."""
    segments = branch.segments
    kept = np.isin(segments["run"], segments["run"][peak_rows(branch)])
    first, last = segments["departure_seconds"][kept].min(), segments["arrival_seconds"][kept].max()
    length = min(max(last - first + HOUR / 2, LONGEST_SHOWN_SECONDS / 2), end - start)
    opens = float(np.clip((first + last - length) / 2, start, end - length))
    return opens, opens + float(length)


def _run_lines(segments: dict[str, np.ndarray], kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times and stops along the kept segments, with NaN and -1 wherever the pen is lifted."""
    departure, arrival = segments["departure_seconds"], segments["arrival_seconds"]
    goes_on = np.r_[np.diff(segments["run"]) == 0, False]
    next_departure = np.roll(departure, -1)
    joined = goes_on & np.roll(kept, -1)
    # A segment is its start, its end, the dwell after it, and a gap.
    drawn = np.column_stack([~np.roll(joined & kept, 1), kept, goes_on & (next_departure > arrival), ~joined])
    drawn &= kept[:, None]
    seconds = np.column_stack([departure, arrival, next_departure, np.full(len(kept), np.nan)])
    stop = np.column_stack(
        [segments["leaves"], segments["reaches"], segments["reaches"], np.full(len(kept), -1)]
    )
    return seconds[drawn], stop[drawn]


def _left_behind(branch: Branch, x: np.ndarray, y: np.ndarray) -> list[Trace]:
    denied = branch.segments["denied"]
    marked = denied >= HALF_A_RIDER
    marks = {
        "type": "scatter",
        "mode": "markers",
        "name": "Riders left behind",
        "x": rounded(x[marked]),
        "y": rounded(y[marked], 2),
        "customdata": rounded(denied[marked]),
        "marker": LEFT_BEHIND_MARKER,
        "hovertemplate": "%{customdata} left behind<extra></extra>",
    }
    return [marks] if marked.any() else []


def _spaced(positions: np.ndarray, least: float) -> list[int]:
    """Both ends, and between them the positions that keep their distance."""
    kept = [0]
    for index in range(1, len(positions) - 1):
        if min(positions[index] - positions[kept[-1]], positions[-1] - positions[index]) >= least:
            kept.append(index)
    return [*kept, len(positions) - 1]


def _height(rows: int) -> int:
    return FRAME_PIXELS + round(rows * min(max(480 / rows, LABEL_PIXELS), 30))


def _stop_axis(branch: Branch, stops: np.ndarray) -> dict[str, Any]:
    return axis(
        "",
        range=[len(stops) - 0.5, -0.5],
        tickvals=list(range(len(stops))),
        ticktext=[plain(shortened(branch.stops[stop])) for stop in stops],
        ticklabelstandoff=4,
        showgrid=False,
    )
