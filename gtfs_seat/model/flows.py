"""What an assignment found, keyed on the rows of its problem's tables."""

from dataclasses import dataclass

import pandas as pd

from gtfs_seat.model.errors import Issue
from gtfs_seat.model.problem import Problem


@dataclass(frozen=True)
class Flows:
    """Riders are counted in fractions. Times are seconds of the service day.

    `segments` has a row for each segment of each run in `period`, loaded or not, sorted by `call`:

        call                    row of `timetable.calls` at its first stop; the next row is its second
        seated, standing        riders on it
        boardings, denied       at its first stop; a rider who fails twice is denied twice
        alightings              at its second stop
        wait_minutes            spent at its first stop by all who board it or give up after it
        seated_boardings        boarders who get a seat at once
        seat_chance             for one more rider who comes in its last interval and rides to the run's end
        board_chance            that this rider gets on
        minutes_for_seat        how early a rider must come to be sure of a seat; NaN if none is free
        minutes_to_board        how early to be sure of getting on; NaN if there is no room

    `demand` has a row for each row of `problem.demand`:

        served, unserved, reason
        cost, seated_minutes, standing_minutes, wait_minutes, walk_minutes, transfers, fare, denied,
        schedule_minutes, turn_up_share
                                means per served rider, NaN where there is none
        turned_back             riders who change to a vehicle that heads back, because of crowding
        total_cost              of all its riders who set out, with the penalty on those who gave up
        excess_cost             its part of the gap: what its riders would save by a best response

    `journeys` has a row for each way in which some riders' trip turns out:

        row                     of `problem.demand`
        riders, served
        departure, arrival      leaving the origin and reaching the destination (or giving up)

    `rides` has a row for each vehicle ridden on a journey, in order. A rider who stays on board from one
    run into the next has a row for each run:

        journey                 row of `journeys`
        from_call, to_call      rows of `timetable.calls` on one run
        stayed_on               whether the rider was on board already

    `convergence` has `iteration`, `relative_gap`, `excess_cost`, `strategies` and `seconds`.
    """

    problem: Problem
    period: tuple[int, int]
    segments: pd.DataFrame
    demand: pd.DataFrame
    journeys: pd.DataFrame
    rides: pd.DataFrame
    convergence: pd.DataFrame
    converged: bool
    relative_gap: float
    iterations: int
    method: str
    issues: tuple[Issue, ...] = ()
