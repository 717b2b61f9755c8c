"""Changes to a vehicle that heads back the way the rider came: finding them, and putting a price on them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gtfs_seat.assignment.sampling import is_sampled, mixed, weight_of
from gtfs_seat.model.problem import Problem
from gtfs_seat.network.changes import Changes
from gtfs_seat.network.distance import on_sphere

SHARP = np.cos(np.radians(30))  # a turn that comes this close to a full reversal is one
# Waiting costs more than riding. So riders who turn up would ride out and back on empty vehicles, only to
# pass the wait, unless turning back costs what so many minutes of that would save.
PASTIME_MINUTES = 10.0


def turn_back_price(problem: Problem) -> float:
    demand, parameters, cost = problem.demand, problem.parameters, problem.parameters.cost
    some_turn_up = (is_sampled(demand, parameters) & (weight_of("planning", demand, parameters) > 0)).any()
    return max(cost.turn_back, PASTIME_MINUTES * (cost.wait - cost.ride) * bool(some_turn_up))


class Headings:
    """Compares segments, each given by the rows of its two stops."""

    def __init__(self, stops: pd.DataFrame) -> None:
        self._points = on_sphere(stops["lon"], stops["lat"])
        self._station = pd.factorize(
            stops["parent_station"].mask(stops["parent_station"] == "", stops["stop_id"])
        )[0]

    def reverse(
        self, came_from: np.ndarray, came_to: np.ndarray, leaves: np.ndarray, to: np.ndarray
    ) -> np.ndarray:
        back, onward = (
            self._points[came_from] - self._points[came_to],
            self._points[to] - self._points[leaves],
        )
        lengths = np.linalg.norm(back, axis=1) * np.linalg.norm(onward, axis=1)
        return (self._station[came_from] == self._station[to]) | (
            (back * onward).sum(axis=1) > SHARP * lengths
        )


def with_turns_apart(
    links: Changes, from_stop: np.ndarray, to_stop: np.ndarray, stops: pd.DataFrame
) -> tuple[Changes, np.ndarray]:
    """The same changes, and whether each link lets its riders turn back. The stops are those of each segment.

    Arrivals that can turn back get a node for the stop that they come from. Where a queue holds departures
    both ways, a second link leads to a view of those that go onward.
    """
    count = len(stops)
    queue = np.r_[from_stop, links.view_queue].astype(np.int64)
    segment = np.r_[np.arange(len(from_stop)), links.view_segment]
    way_of, ways = pd.factorize(queue * count + to_stop[segment])
    arrival_of, arrivals = pd.factorize(links.arrival_node.astype(np.int64) * count + from_stop)
    arrives_at = np.empty(len(arrivals), np.int64)
    arrives_at[arrival_of] = to_stop

    old = pd.DataFrame(
        {"node": links.link_node, "queue": links.link_queue, "link": range(len(links.link_node))}
    )
    pairs = pd.DataFrame({"node": arrivals // count, "arrival": range(len(arrivals))}).merge(old, on="node")
    pairs = pairs.merge(pd.DataFrame({"queue": ways // count, "way": range(len(ways))}), on="queue")
    arrival, way = pairs["arrival"].to_numpy(), pairs["way"].to_numpy()
    back = Headings(stops).reverse(
        (arrivals % count)[arrival],
        arrives_at[arrival],
        links.queue_stop[pairs["queue"]],
        (ways % count)[way],
    )
    # The sum of its ways' hashes names a set of ways.
    pairs = pairs.assign(
        back=back, onward=np.where(back, 0, mixed(1, way, way) >> np.uint64(16)).astype(np.int64)
    )
    pairs = pairs[np.isin(arrival, arrival[back])]
    new = pairs.groupby(["arrival", "link"], as_index=False).agg(
        queue=("queue", "first"), back=("back", "any"), onward=("onward", "sum")
    )
    mixed_ways = new[new["back"] & (new["onward"] != 0)]
    view, _ = pd.factorize(mixed_ways["onward"])
    examples = mixed_ways.assign(view=view).drop_duplicates("view")
    offered = examples[["arrival", "link", "view"]].merge(pairs[~pairs["back"]], on=["arrival", "link"])
    offered = offered[["view", "way"]].merge(pd.DataFrame({"way": way_of, "segment": segment}), on="way")
    queues = len(links.queue_stop)
    new = pd.concat([new, mixed_ways.assign(queue=queues + view, back=False)]).sort_values(
        ["arrival", "link", "back"]
    )

    turning, node = np.unique(new["arrival"], return_inverse=True)
    node_of = np.full(len(arrivals), -1)
    node_of[turning] = links.node_count + np.arange(len(turning))
    link = np.r_[np.arange(len(old)), new["link"]].astype(np.int64)
    changes = replace(
        links,
        arrival_node=np.where(node_of[arrival_of] < 0, links.arrival_node, node_of[arrival_of]).astype(
            np.int32
        ),
        node_count=links.node_count + len(turning),
        link_node=np.r_[links.link_node, links.node_count + node].astype(np.int32),
        link_queue=np.r_[links.link_queue, new["queue"]].astype(np.int32),
        link_minutes=links.link_minutes[link],
        link_walk_minutes=links.link_walk_minutes[link],
        queue_stop=np.r_[links.queue_stop, links.queue_stop[examples["queue"]]].astype(np.int32),
        view_queue=np.r_[links.view_queue, queues + offered["view"]].astype(np.int32),
        view_segment=np.r_[links.view_segment, offered["segment"]].astype(np.int32),
    )
    return changes, np.r_[np.zeros(len(old), bool), new["back"]].astype(bool)
