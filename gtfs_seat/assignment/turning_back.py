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

    Arrivals that can turn back get a node for the stop that they come from. Where a queue's departures head
    different ways, it is divided among views, as if each way had its own platform for those who change.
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
    # Ways belong together if they turn the same arrivals back. A sum of hashes names such a set.
    turned = np.zeros(len(ways), np.uint64)
    np.add.at(turned, way[back], mixed(1, arrival[back], arrival[back]))
    side_of, sides = pd.MultiIndex.from_arrays([ways // count, turned]).factorize()
    whole = sides.get_level_values(0).to_numpy()
    divided = np.bincount(whole)[whole] > 1
    side_queue = np.where(divided, len(links.queue_stop) + np.cumsum(divided) - 1, whole)
    offered = divided[side_of[way_of]]

    pairs = pairs.assign(back=back, queue=side_queue[side_of[way]])
    pairs = pairs[np.isin(arrival, arrival[back | divided[side_of[way]]])]
    new = pairs.drop_duplicates(["arrival", "link", "queue"]).sort_values(["arrival", "link", "queue"])
    apart, node = np.unique(new["arrival"], return_inverse=True)
    arrival_node = arrivals // count
    arrival_node[apart] = links.node_count + np.arange(len(apart))
    kept = np.flatnonzero(np.isin(links.link_node, arrival_node))
    link = np.r_[kept, new["link"]].astype(np.int64)
    changes = replace(
        links,
        arrival_node=arrival_node[arrival_of].astype(np.int32),
        node_count=links.node_count + len(apart),
        link_node=np.r_[links.link_node[kept], links.node_count + node].astype(np.int32),
        link_queue=np.r_[links.link_queue[kept], new["queue"]].astype(np.int32),
        link_minutes=links.link_minutes[link],
        link_walk_minutes=links.link_walk_minutes[link],
        queue_stop=np.r_[links.queue_stop, links.queue_stop[whole[divided]]].astype(np.int32),
        view_queue=np.r_[links.view_queue, side_queue[side_of[way_of[offered]]]].astype(np.int32),
        view_segment=np.r_[links.view_segment, segment[offered]].astype(np.int32),
    )
    return changes, np.r_[np.zeros(len(kept), bool), new["back"]].astype(bool)
