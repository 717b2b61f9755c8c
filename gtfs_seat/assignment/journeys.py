"""What happens to riders, from the visits of their strategies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gtfs_seat.assignment.groups import NO_SAMPLE, Groups
from gtfs_seat.assignment.setup import CoreInput
from gtfs_seat.assignment.supply import Supply
from gtfs_seat.assignment.turning_back import Headings
from gtfs_seat.core.chances import dwell, running_total
from gtfs_seat.core.costs import GAVE_UP, IMAGINED, MADE, unfold
from gtfs_seat.core.demand import FOREVER
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.network import NONE, Network, changes_at, rank_within, spread
from gtfs_seat.core.state import Solution
from gtfs_seat.core.strategies import pick
from gtfs_seat.model.problem import Problem

MEANS = [
    "cost",
    "seated_minutes",
    "standing_minutes",
    "wait_minutes",
    "walk_minutes",
    "transfers",
    "fare",
    "denied",
    "schedule_minutes",
    "turn_up_share",
]


@dataclass(frozen=True)
class Journeys:
    """A journey is one way in which a strategy turns out. It ends in a visit: a last ride, or giving up.

    `leg_visit` lists the visits of all journeys, and `leg_journey` whose they are, each in order.
    """

    cost: np.ndarray  # by strategy
    visits: np.ndarray
    wait_minutes: np.ndarray  # by visit
    ends: pd.DataFrame  # by journey: strategy, chance, served, departure, arrival, turned_back, and the MEANS
    leg_journey: np.ndarray
    leg_visit: np.ndarray


def _paths(visits: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parent = visits["parent"]
    journey, visit = [np.arange(len(last))], [last]
    while len(visit[-1]):
        more = parent[visit[-1]] != NONE
        journey.append(journey[-1][more])
        visit.append(parent[visit[-1][more]])
    journeys, legs = np.concatenate(journey[::-1]), np.concatenate(visit[::-1])
    order = np.argsort(journeys, kind="stable")
    return journeys[order], legs[order]


def _along(net: Network, moving: np.ndarray, dwelling: np.ndarray | float, visits: np.ndarray) -> np.ndarray:
    """Sums over each visit's ride."""
    total = running_total(net, moving + dwelling)
    return total[visits["alight"]] - (total - moving)[visits["board"]]


def standing_share(net: Network, load: np.ndarray) -> np.ndarray:
    standing = np.maximum(0.0, load - net.segments["seats"])
    return np.divide(standing, load, out=np.zeros_like(load), where=load > 0)


def _standing_intervals(net: Network, load: np.ndarray, visits: np.ndarray) -> np.ndarray:
    if not net.rules.blind:
        return visits["standing"]
    share = standing_share(net, load)  # without seats in the model, all on board share the standing
    return _along(
        net, share * (net.segments["arrives"] - net.segments["departs"]), share * dwell(net), visits
    )


def _schedule_intervals(
    groups: Groups, group: np.ndarray, leaves: np.ndarray, arrives: np.ndarray
) -> np.ndarray:
    """How far each journey lies from its riders' desired time or window. Those who turn up miss none."""
    records, targets = groups.demand.groups, groups.demand.targets
    target = records["target"][group]
    arrive = targets["last"][target] != FOREVER
    time = np.where(arrive, arrives, leaves)
    start, end = (np.where(arrive, targets[name][target], records[name][group]) for name in ("start", "end"))
    mid_interval = ~arrive & (groups.sample[group] != NO_SAMPLE) & ~groups.turns_up[group]
    return np.maximum(0.0, np.maximum(start - time, time - end)) + 0.5 * mid_interval


def _turns_back(net: Network, headings: Headings, alight: np.ndarray, board: np.ndarray) -> np.ndarray:
    first, second = net.segments["from_stop"], net.segments["to_stop"]
    return headings.reverse(first[alight], second[alight], first[board], second[board])


def _turned_back(
    problem: Problem, core_input: CoreInput, visits: np.ndarray, group: np.ndarray
) -> np.ndarray:
    """The visits that turn back, in groups that would not do so if all vehicles were empty."""
    net, first, headings = core_input.supply.net, core_input.first, Headings(problem.timetable.stops)
    changed = np.flatnonzero((visits["parent"] != NONE) & (visits["kind"] == MADE) & (visits["boarded"] > 0))
    came = visits["alight"][visits["parent"][changed]]
    turning = changed[_turns_back(net, headings, came, visits["board"][changed])]
    its_group = group[visits["strategy"][turning]]

    plain = pick(first.strategies, np.isin(first.strategies["group"], its_group))
    strategy, step = spread(plain["size"])
    attempt = plain["first"][strategy] + step
    onward = first.attempts["then"][attempt]
    back = _turns_back(
        net, headings, first.attempts["alight"][attempt], first.attempts["board"][attempt + onward]
    )
    must = plain["group"][strategy[back & (onward != 0)]]
    turns = np.zeros(len(visits), bool)
    turns[turning] = ~np.isin(its_group, must)
    return turns


def follow(problem: Problem, core_input: CoreInput, solution: Solution, threads: Threads) -> Journeys:
    supply, groups, pool, load = core_input.supply, core_input.groups, solution.pool, solution.load
    net, delta, group = supply.net, supply.net.rules.delta, pool.strategies["group"]
    costs, visits = unfold(net, solution.chances, groups.demand, pool, threads)
    rode = visits["kind"] == MADE
    walk = pool.attempts["walk"][visits["attempt"]]
    onward = pool.attempts["then"][visits["attempt"]] != 0
    departs, arrives = net.segments["departs"][visits["board"]], net.segments["arrives"][visits["alight"]]
    walked = net.walks["minutes"][walk]

    parent = visits["parent"]
    turns_up = groups.turns_up[group]  # during an interval, so they have waited half of it by its end
    came = np.where(
        parent == NONE,
        (visits["queued"] - turns_up[visits["strategy"]] / 2) * delta,
        (arrives * delta + walked)[parent],
    )
    waited = np.maximum(0.0, departs * delta - came)
    failures = rank_within(visits["strategy"], parent)
    standing = _standing_intervals(net, load, visits) * delta
    fare = _along(net, supply.segment_fares, 0.0, visits)
    fare_at = net.segments["fare_at"][visits["board"]]
    charged = fare_at != NONE
    fare[charged] += supply.ride_fares[(fare_at + visits["alight"] - visits["board"])[charged]]

    last = np.flatnonzero((visits["boarded"] > 0) & ((rode & ~onward) | (visits["kind"] == GAVE_UP)))
    leg_journey, leg_visit = _paths(visits, last)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(leg_journey, values[leg_visit], len(last))

    strategy = visits["strategy"][last]
    access = pool.strategies["walk"]
    leaves = pool.strategies["queued"] - net.walks["steps"][access]
    on_the_way = np.bincount(visits["strategy"], visits["boarded"] * visits["cost"], len(costs.cost))
    arrival = np.where(rode, arrives + net.walks["steps"][walk], np.maximum(departs, visits["queued"]))
    ends = {
        "strategy": strategy,
        "chance": visits["boarded"][last],
        "served": rode[last],
        "departure": np.rint((leaves - turns_up / 2)[strategy] * delta * 60).astype(np.int64),
        "arrival": np.rint(arrival[last] * delta * 60).astype(np.int64),
        "cost": (costs.cost - on_the_way)[strategy] + total(visits["cost"]),
        "seated_minutes": total(rode * np.maximum(0.0, (arrives - departs) * delta - standing)),
        "standing_minutes": total(rode * standing),
        "wait_minutes": total(waited),
        "walk_minutes": net.walks["minutes"][access][strategy] + total(rode * walked),
        "transfers": total(rode & onward),
        "fare": total(rode * fare),
        "denied": total(failures),
        "schedule_minutes": delta
        * _schedule_intervals(groups, group[strategy], leaves[strategy], arrival[last]),
        "turn_up_share": turns_up[strategy],
        "turned_back": total(_turned_back(problem, core_input, visits, group)) > 0,
    }
    waited[visits["kind"] == IMAGINED] = 0.0
    return Journeys(costs.cost, visits, waited, pd.DataFrame(ends, copy=False), leg_journey, leg_visit)


def ride_table(problem: Problem, supply: Supply, journeys: Journeys) -> pd.DataFrame:
    """The rides of `Flows`, cut where a vehicle goes on as another run."""
    rode = journeys.visits["kind"][journeys.leg_visit] == MADE
    board, alight = (journeys.visits[end][journeys.leg_visit[rode]] for end in ("board", "alight"))
    new_run = changes_at(problem.timetable.calls["run"].to_numpy()[supply.call])
    run_start, run_of = np.append(np.flatnonzero(new_run), len(new_run)), np.cumsum(new_run) - 1
    parts = run_of[alight] - run_of[board] + 1
    ride, part = spread(parts)
    run = run_of[board[ride]] + part
    return pd.DataFrame(
        {
            "journey": journeys.leg_journey[rode][ride],
            "from_call": supply.call[np.maximum(board[ride], run_start[run])],
            "to_call": supply.call[np.minimum(alight[ride], run_start[run + 1] - 1)] + 1,
            "stayed_on": part > 0,
        }
    )
