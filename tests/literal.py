"""The model written out plainly and slowly, to check the product against. It shares no code with it.

Times are intervals. A run is a dict of `id`, `route`, `seats`, `standing`, `fares` (by segment) and `calls`,
each call being (stop, arrival, departure, pickup, drop_off). A departure is (run number, call number).
"""

import math
from collections import defaultdict
from functools import cache
from itertools import permutations

NONE_LEFT = 1e-9


class World:
    """`walks` maps pairs of stops to minutes, `links` a place to {stop: minutes}. `rules` maps
    (stop, from route, to route) to the minutes of a change at that stop, and `ride_fares` maps
    (route, stop, stop) to money."""

    def __init__(self, runs, parameters, walks, links, rules, ride_fares):
        self.runs, self.parameters, self.walks, self.links = runs, parameters, walks, links
        self.rules, self.ride_fares = rules, ride_fares
        self.delta, self.cost = parameters.time.delta, parameters.cost
        self.departures = sorted(
            ((r, n) for r, run in enumerate(runs) for n in range(len(run["calls"]) - 1)),
            key=lambda departure: (self.moment(departure), departure),
        )

    def leaves(self, departure):
        return self.runs[departure[0]]["calls"][departure[1]][2]

    def arrives(self, run, call):
        return self.runs[run]["calls"][call][1]

    def stop(self, run, call):
        return self.runs[run]["calls"][call][0]

    def moment(self, departure):
        run, call = departure
        earlier = sum(self.leaves((run, n)) == self.leaves(departure) for n in range(call))
        return self.leaves(departure), earlier, self.stop(run, call)

    def offered(self, stop):
        return tuple(
            d for d in self.departures if self.stop(*d) == stop and self.runs[d[0]]["calls"][d[1]][3]
        )

    def set_downs(self, departure):
        calls = self.runs[departure[0]]["calls"]
        return [n for n in range(departure[1] + 1, len(calls)) if calls[n][4]]

    def steps(self, minutes):
        return math.ceil(minutes / self.delta - 1e-9)

    def changes(self, run, call):
        """Each way to go on: (departures on offer, interval of joining the queue, cost)."""
        here, ways = self.stop(run, call), []
        for (first, stop), walk in self.walks.items():
            if first != here:
                continue
            usual = max(walk, self.parameters.walk.min_change)
            needed = {
                d: self.rules.get((here, self.runs[run]["route"], self.runs[d[0]]["route"]), usual)
                if stop == here
                else usual
                for d in self.offered(stop)
            }
            for minutes in sorted(set(needed.values()) - {math.inf}):
                queued = max(self.arrives(run, call) + self.steps(minutes), self.leaves((run, call - 1)) + 1)
                waiting = (queued - self.arrives(run, call)) * self.delta - walk
                cost = self.cost.transfer + self.cost.walk * walk + self.cost.wait * waiting
                ways.append((tuple(d for d in needed if needed[d] <= minutes), queued, cost))
        return ways

    def stimulus(self, run, board, now, alight):
        if self.parameters.seats.model == "equal":
            return 1.0
        ridden = self.leaves((run, now)) - self.leaves((run, board))
        remaining = self.arrives(run, alight) - self.leaves((run, now))
        weight = self.parameters.seats.time_on_board
        return math.sqrt(weight * ridden**2 + (1 - weight) * remaining**2)


def seat_lottery(rivals, seats):
    """The chance of a seat as a function of stimulus, among `rivals` of (riders, stimulus)."""
    everyone = sum(riders for riders, _ in rivals)
    if seats <= NONE_LEFT:
        return lambda stimulus: 0.0
    if everyone <= seats + NONE_LEFT:
        return lambda stimulus: 1.0
    keen = sum(riders for riders, stimulus in rivals if stimulus > 0)
    if keen < seats:
        return lambda stimulus: 1.0 if stimulus > 0 else (seats - keen) / (everyone - keen)
    low, high = 0.0, 1e3
    for _ in range(100):
        rate = (low + high) / 2
        if sum(riders * min(1, rate * stimulus) for riders, stimulus in rivals) < seats:
            low = rate
        else:
            high = rate
    return lambda stimulus: min(1, high * stimulus)


class Loading:
    """Loads `starts` of (riders, interval of queueing, departures on offer, plan).

    A plan is a list of (departure, call to get off at, next plan or None).
    """

    def __init__(self, world, starts):
        self.world = world
        self.seated, self.standing, self.denied = {}, {}, defaultdict(float)
        self.fills, self.standee_lottery, self.free_seats, self.boarders = {}, {}, {}, defaultdict(list)
        self.gave_up = 0.0
        self.aboard = defaultdict(list)
        self.waiting = []
        for riders, queued, offered, plan in starts:
            self.join(riders, queued, offered, plan)
        for moment in sorted({world.moment(d) for d in world.departures}):
            self.depart([d for d in world.departures if world.moment(d) == moment])

    def tries(self, queued, offered, plan):
        """The plan's attempts that the rider is in time for, then the defaults after its last."""
        world = self.world
        tries = [attempt for attempt in plan if world.leaves(attempt[0]) >= queued]
        last, alight, then = plan[-1]
        stop = world.stop(last[0], alight)

        def kind(run):
            route = world.runs[run]["route"]
            return route if any(rule[:2] == (stop, route) for rule in world.rules) else None

        for departure in offered[offered.index(last) + 1 :]:
            there = [n for n in world.set_downs(departure) if world.stop(departure[0], n) == stop]
            if (
                there
                and world.leaves(departure) >= queued
                and (not then or kind(departure[0]) == kind(last[0]))
            ):
                tries.append((departure, there[0], then))
        return tries

    def change(self, run, alight, plan):
        wanted = {attempt[0] for attempt in plan}
        return next(way for way in self.world.changes(run, alight) if wanted <= set(way[0]))

    def join(self, riders, queued, offered, plan):
        self.waiting.append({"riders": riders, "queued": queued, "tries": self.tries(queued, offered, plan)})
        self.gave_up += riders

    def depart(self, leaving):
        room = {}
        for run, call in leaving:
            self.aboard[run] = [cohort for cohort in self.aboard[run] if cohort["alight"] > call]
            self.seat_standees(run, call)
            vehicle = self.world.runs[run]
            load = sum(cohort["seated"] + cohort["standing"] for cohort in self.aboard[run])
            room[run, call] = vehicle["seats"] + vehicle["standing"] - load
            self.fills[run, call] = (math.inf, 0) if room[run, call] > NONE_LEFT else (-math.inf, 0)
        here = [rider for rider in self.waiting if any(attempt[0] in leaving for attempt in rider["tries"])]
        for queued in sorted({rider["queued"] for rider in here}):
            self.board_class([rider for rider in here if rider["queued"] == queued], queued, room)
        for run, call in leaving:
            self.seat_boarders(run, call)
            self.seated[run, call] = sum(cohort["seated"] for cohort in self.aboard[run])
            self.standing[run, call] = sum(cohort["standing"] for cohort in self.aboard[run])

    def board_class(self, riders, queued, room):
        """Riders of one interval are spread evenly along a queue, which is served from its front."""
        position, boarded = 0.0, defaultdict(float)
        while position < 1:
            choice, wanted, refused = {}, defaultdict(float), []
            for number, rider in enumerate(riders):
                for index, (departure, _, _) in enumerate(rider["tries"]):
                    if departure in room and room[departure] > NONE_LEFT:
                        choice[number] = index
                        wanted[departure] += rider["riders"]
                        break
                    if departure in room:
                        refused.append((departure, rider["riders"]))
            step = min([1 - position] + [room[d] / wanted[d] for d in wanted if wanted[d] > 0])
            position = 1.0 if step == 1 - position else position + step
            for departure, count in refused:
                self.denied[departure] += step * count
            for number, index in choice.items():
                boarded[number, index] += step
            for departure, count in wanted.items():
                room[departure] -= step * count
                if room[departure] <= NONE_LEFT:
                    self.fills[departure] = (queued, position)
        before = [rider["riders"] for rider in riders]
        for (number, index), share in boarded.items():
            (run, call), alight, then = riders[number]["tries"][index]
            count = share * before[number]
            riders[number]["riders"] = max(0.0, riders[number]["riders"] - count)
            self.boarders[run, call].append((queued, count, alight))
            self.gave_up -= count
            if then:
                offered, later, _ = self.change(run, alight, then)
                self.join(count, later, offered, then)

    def seat_standees(self, run, call):
        cohorts = self.aboard[run]
        free = self.world.runs[run]["seats"] - sum(cohort["seated"] for cohort in cohorts)
        stimuli = [self.world.stimulus(run, cohort["board"], call, cohort["alight"]) for cohort in cohorts]
        lottery = seat_lottery([(c["standing"], s) for c, s in zip(cohorts, stimuli, strict=True)], free)
        for cohort, stimulus in zip(cohorts, stimuli, strict=True):
            sit = cohort["standing"] * lottery(stimulus)
            cohort["seated"], cohort["standing"], free = (
                cohort["seated"] + sit,
                cohort["standing"] - sit,
                free - sit,
            )
        self.standee_lottery[run, call], self.free_seats[run, call] = lottery, free

    def boarder_seat(self, run, call, queued, alight):
        boarders = self.boarders[run, call]
        left = self.free_seats[run, call] - sum(count for came, count, _ in boarders if came < queued)
        rivals = [
            (count, self.world.stimulus(run, call, call, to))
            for came, count, to in boarders
            if came == queued
        ]
        return seat_lottery(rivals, left)(self.world.stimulus(run, call, call, alight))

    def seat_boarders(self, run, call):
        for queued, count, alight in self.boarders[run, call]:
            sit = count * self.boarder_seat(run, call, queued, alight)
            self.aboard[run].append({"board": call, "alight": alight, "seated": sit, "standing": count - sit})

    def gets_on(self, departure, queued):
        """The front part of the interval's queue for which the vehicle still has room."""
        interval, position = self.fills[departure]
        return 1.0 if queued < interval else position if queued == interval else 0.0

    def ride_cost(self, departure, alight, queued, may_sit=True):
        """From joining the queue to getting off, for a rider who gets on."""
        world, cost, (run, board) = self.world, self.world.cost, departure
        vehicle, blind = world.runs[run], world.parameters.seats.model == "blind"
        total = cost.wait * world.delta * max(0, world.leaves(departure) - queued)
        total += cost.ride * world.delta * (world.arrives(run, alight) - world.leaves(departure))
        fare = world.ride_fares.get((vehicle["route"], world.stop(run, board), world.stop(run, alight)), 0)
        total += cost.fare * (fare + sum(vehicle["fares"][board:alight]))
        stands = 1 - self.boarder_seat(run, board, queued, alight) if may_sit else 1.0
        for call in range(board, alight):
            began = world.leaves(departure) if call == board else world.arrives(run, call)
            minutes = world.delta * (world.arrives(run, call + 1) - began)
            times = minutes if cost.crowding_per == "minute" else 1
            standing, places = self.standing[run, call], vehicle["standing"]
            if blind:
                standing, places = standing + self.seated[run, call], places + vehicle["seats"]
            crowding = times * cost.crowding * (standing / places) ** 2 if places else 0.0
            if call > board:
                stands *= 1 - self.standee_lottery[run, call](world.stimulus(run, board, call, alight))
            total += crowding if blind else stands * (crowding + cost.standing * minutes)
        return total


class Rider:
    """One rider on a loaded network. `group` has `origin`, `destination`, `arrive`, `start` and `end`."""

    def __init__(self, loading, group):
        self.loading, self.world, self.group = loading, loading.world, group
        self.rates = self.world.cost
        self.best_from = cache(self.best_from)
        self.best_off = cache(self.best_off)
        self.latest_start = self.find_latest_start() if group["arrive"] else -math.inf

    def finish(self, run, call):
        """The interval of arrival and the cost of the last walk; None if the destination is out of reach."""
        minutes = self.world.links[self.group["destination"]].get(self.world.stop(run, call))
        if minutes is None:
            return None
        there = self.world.arrives(run, call) + self.world.steps(minutes)
        early, late = max(0, self.group["start"] - there), max(0, there - self.group["end"])
        penalty = self.world.delta * (self.rates.early * early + self.rates.late * late)
        return there, self.rates.walk * minutes + self.group["arrive"] * penalty

    def find_latest_start(self):
        world = self.world

        @cache
        def on_time(departure):
            for alight in world.set_downs(departure):
                finish = self.finish(departure[0], alight)
                if finish and finish[0] <= self.group["end"]:
                    return True
                for offered, queued, _ in world.changes(departure[0], alight):
                    if any(on_time(d) for d in offered if world.leaves(d) >= queued):
                        return True
            return False

        links = world.links[self.group["origin"]]
        starts = [
            world.leaves(d) - world.steps(links[s]) for s in links for d in world.offered(s) if on_time(d)
        ]
        return max(starts, default=-math.inf)

    def setting_out(self, stop, queued):
        minutes = self.world.links[self.group["origin"]][stop]
        leaves = queued - self.world.steps(minutes)
        if self.group["arrive"]:
            penalty = self.rates.leave_early * max(0, self.latest_start - leaves)
        else:
            penalty = self.rates.shift * max(0, self.group["start"] - leaves, leaves - self.group["end"])
        return self.rates.walk * minutes + self.world.delta * penalty

    def expected(self, tries, queued, fallback):
        """`tries` are (departure, cost if boarded); `fallback` gives the cost of failing them all."""
        total, reach, gone, moment = 0.0, 1.0, 0.0, None
        for departure, cost in tries:
            if self.world.moment(departure) != moment:
                reach, gone, moment = reach * (1 - gone), 0.0, self.world.moment(departure)
            position = self.loading.gets_on(departure, queued)
            if position > gone:
                total, gone = total + reach * (position - gone) * cost(), position
            if gone >= 1:
                return total
        return total + reach * (1 - gone) * fallback()

    def plan_cost(self, queued, offered, plan):
        def cost(attempt, may_sit=True):
            departure, alight, then = attempt
            ride = self.loading.ride_cost(departure, alight, queued, may_sit)
            if not then:
                return ride + self.finish(departure[0], alight)[1]
            next_offered, later, change = self.loading.change(departure[0], alight, then)
            return ride + change + self.plan_cost(later, next_offered, then)

        tries = self.loading.tries(queued, offered, plan)
        missed = tries[-1] if tries else plan[-1]
        priced = [(attempt[0], lambda attempt=attempt: cost(attempt)) for attempt in tries]
        return self.expected(priced, queued, lambda: self.rates.give_up + cost(missed, may_sit=False))

    def best_off(self, run, call):
        finish = self.finish(run, call)
        changes = [
            cost + self.best_from(offered, queued) for offered, queued, cost in self.world.changes(run, call)
        ]
        return min([finish[1] if finish else math.inf, *changes])

    def best_ride(self, departure, queued, may_sit=True):
        return min(
            (
                self.loading.ride_cost(departure, alight, queued, may_sit)
                + self.best_off(departure[0], alight)
                for alight in self.world.set_downs(departure)
            ),
            default=math.inf,
        )

    def best_from(self, offered, queued):
        """Equations 27 and 28, trying every ordered subset of the vehicles that leave together."""
        rides = {d: self.best_ride(d, queued) for d in offered if self.world.leaves(d) >= queued}
        useful = [d for d in rides if rides[d] < math.inf]
        if not useful:
            return math.inf
        best = self.rates.give_up + self.best_ride(useful[-1], queued, may_sit=False)
        for moment in sorted({self.world.moment(d) for d in useful}, reverse=True):
            together = [(d, lambda d=d: rides[d]) for d in useful if self.world.moment(d) == moment]
            lists = [order for size in range(len(together) + 1) for order in permutations(together, size)]
            best = min(self.expected(order, queued, lambda later=best: later) for order in lists)
        return best

    def best(self, intervals):
        return min(
            self.setting_out(stop, queued) + self.best_from(self.world.offered(stop), queued)
            for stop in self.world.links[self.group["origin"]]
            for queued in intervals
        )
