"""How maps and tables tell routes apart: a colour and a short badge for each, and where the badge goes."""

import re
from itertools import cycle

import numpy as np
import pandas as pd

LONGEST_BADGE = 8
MOST_CHANGED_BADGED = 12
# For routes to which the feed gives no colour. They are from Paul Tol's schemes for colour-blind readers.
SPARE_COLOURS = ("#332288", "#117733", "#aa4499", "#44aa99", "#882255", "#999933", "#6699cc", "#cc6677")


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts route 2 before route 10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def route_marks(table: pd.DataFrame) -> pd.DataFrame:
    """`route_name`, `badge`, `colour` and `ink` by route id, in the order of the badges.

    `table` is any layer with `route_id` and `route_name`, and perhaps `route_color`. White is the default
    of GTFS, and counts as no colour.
    """
    routes = pd.DataFrame(table).drop_duplicates("route_id").set_index("route_id")
    names = routes.route_name
    badge = pd.Series([_badge(name, route_id) for route_id, name in names.items()], names.index, "str")
    routes = routes.assign(badge=badge).loc[sorted(names.index, key=lambda each: natural_order(badge[each]))]
    spare = cycle(SPARE_COLOURS)
    colours = [
        f"#{given.lower()}" if re.fullmatch("(?i)(?!ffffff)[0-9a-f]{6}", given) else next(spare)
        for given in routes.get("route_color", [""] * len(routes))
    ]
    return routes[["route_name", "badge"]].assign(colour=colours, ink=list(map(_ink, colours)))


def _badge(name: str, route_id: str) -> str:
    short = [text for text in (name, route_id) if len(text) <= LONGEST_BADGE]
    return short[0] if short else name[: LONGEST_BADGE - 1].rstrip() + "…"


def _ink(colour: str) -> str:
    """Black or white, whichever reads better on the colour."""
    brightness = np.dot(list(bytes.fromhex(colour[1:])), (0.299, 0.587, 0.114))
    return "#000000" if brightness > 140 else "#ffffff"


def badge_rows(segments: pd.DataFrame) -> np.ndarray:
    """The rows of `segments` or `segments_diff` at whose start a badge goes, the chief routes first.

    Among differences only the routes that change most are badged, as the others would draw the eye away.
    """
    if "load_change" in segments:
        runs, size = segments.runs_base + segments.runs_scenario, segments.load_change.abs()
        most = MOST_CHANGED_BADGED
    else:
        runs, size, most = segments.runs, segments["load"], len(segments)
    chief = size.groupby(segments.route_id).sum().nlargest(most).index
    rows = terminus_rows(segments, runs)
    rank = chief.get_indexer(segments.route_id.iloc[rows])
    return rows[np.argsort(rank, kind="stable")][(rank < 0).sum() :]


def terminus_rows(segments: pd.DataFrame, runs: pd.Series) -> np.ndarray:
    """Rows of a layer by route and segment that start at each route's two main termini.

    A terminus is a stop that the direction reaches from nowhere but the next one. A loop has none, and
    takes the segment that it shares with fewest others. `runs` counts the runs on each row.
    """
    table = pd.DataFrame(
        segments[["route_id", "direction_id", "from_stop_id", "to_stop_id", "from_stop_name"]]
    )
    table = table.assign(runs=runs.to_numpy(), row=np.arange(len(table)))
    line = ["route_id", "direction_id"]
    onward = table.merge(table, left_on=[*line, "from_stop_id"], right_on=[*line, "to_stop_id"])
    passed = onward.row_x[onward.from_stop_id_y != onward.to_stop_id_x]
    starts = table[~table.row.isin(passed)].sort_values("runs", ascending=False, kind="stable")
    starts = starts.drop_duplicates(["route_id", "from_stop_name"]).groupby("route_id").head(2)
    sharing = table.groupby(["from_stop_id", "to_stop_id"]).row.transform("size")
    loops = table.assign(sharing=sharing)[~table.route_id.isin(starts.route_id)]
    loops = loops.sort_values("sharing", kind="stable").drop_duplicates("route_id")
    return np.r_[starts.row, loops.row].astype(np.int64)
