"""The two GTFS fare formats, each as the price of one ride. Of the fares that fit, the cheapest holds."""

import datetime
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from gtfs_seat.adapters.gtfs.feed import Feed
from gtfs_seat.adapters.gtfs.table import Table

DAY = 24 * 3600
Zones = frozenset[str]
Key = tuple[str, ...]  # route or network, origin, destination; "" for any


class Offer(NamedTuple):
    price: float
    name: str
    agency: str = ""
    contains: Zones = frozenset()
    priority: float = 0


class Tariff(ABC):
    """`undercut` gathers the fares that fitted some ride but lost to a cheaper one."""

    zone_of_stop: list[Zones]
    currencies: set[str]
    counts_zones_passed = False

    def __init__(self) -> None:
        self.undercut: set[str] = set()
        self._rules: dict[Key, list[Offer]] = defaultdict(list)

    def price(self, route: str, origin: Zones, destination: Zones, passed: Zones) -> float:
        """NaN where no fare fits."""
        offers = self._offers(route, origin, destination, passed)
        cheapest = min((offer.price for offer in offers), default=math.nan)
        self.undercut.update(offer.name for offer in offers if offer.price > cheapest)
        return cheapest

    @abstractmethod
    def same_fares(self, route: str, other: str) -> bool:
        """Whether the same rules price both routes."""

    @abstractmethod
    def _offers(self, route: str, origin: Zones, destination: Zones, passed: Zones) -> list[Offer]: ...

    def _matching(self, *choices: Iterable[str]) -> list[Offer]:
        return [offer for key in product(*choices) for offer in self._rules.get(key, ())]


def read_tariff(feed: Feed, date: datetime.date) -> Tariff | None:
    """Fares v2 where the feed has both formats, as the reference recommends."""
    source = feed.source
    if len(rules := source.table("fare_leg_rules")):
        if source.files.has("fare_attributes.txt"):
            source.log.add(
                "info",
                "Not applied, as the feed has Fares v2.",
                source.files.label("fare_attributes.txt"),
                code="not_used",
            )
        return LegRules(feed, rules, date)
    fares = source.table("fare_attributes")
    return FareRules(feed, fares) if len(fares) else None


class FareRules(Tariff):
    """fare_attributes.txt and fare_rules.txt. A fare with no conditions prices what no rule does."""

    def __init__(self, feed: Feed, fares: Table) -> None:
        super().__init__()
        fares = fares.unique("fare_id")
        fare_id = fares.text("fare_id")
        message = "Free transfers were not applied: each ride pays in full. They are allowed in {rows}."
        fares.report(
            (fares.text("transfers") != "0").to_numpy(),
            "warning",
            "transfers",
            message,
            code="fare_not_charged",
        )
        self.currencies = set(fares.text("currency_type"))
        offers = {o.name: o for o in map(Offer, fares.numbers("price"), fare_id, fares.text("agency_id"))}
        self._agency = dict(zip(feed.routes["route_id"], feed.routes["agency_id"], strict=True))

        zone = feed.stops["zone_id"]
        station_zone = feed.stops["parent_station"].map(zone.set_axis(feed.stops["stop_id"])).fillna("")
        self.zone_of_stop = [frozenset([name]) - {""} for name in zone.where(zone != "", station_zone)]

        rules = feed.source.table("fare_rules").drop_unknown("fare_id", fare_id, "fare_attributes.txt")
        self._fallback = [offers[fare] for fare in set(fare_id) - set(rules.text("fare_id"))]
        rules = rules.drop_unknown("route_id", feed.routes["route_id"], "routes.txt", optional=True)
        for column in ("origin_id", "destination_id"):
            rules = rules.drop_unknown(column, feed.locations["zone_id"].unique(), "stops.txt", optional=True)
        self.counts_zones_passed = not rules.blank("contains_id").all()
        contains: dict[tuple[str, Key], set[str]] = defaultdict(set)
        columns = ("fare_id", "route_id", "origin_id", "destination_id", "contains_id")
        for fare, route, origin, destination, inside in rules.frame(*columns).to_numpy().tolist():
            contains[fare, (route, origin, destination)].add(inside)
        self._of_route: dict[str, set[tuple[Key, Offer]]] = defaultdict(set)
        for (fare, key), zones in contains.items():
            offer = offers[fare]._replace(contains=frozenset(zones - {""})) if any(zones) else offers[fare]
            (self._rules[key] if any(key) or offer.contains else self._fallback).append(offer)
            self._of_route[key[0]].add((key[1:], offer))

    def _offers(self, route: str, origin: Zones, destination: Zones, passed: Zones) -> list[Offer]:
        def valid(offers: list[Offer]) -> list[Offer]:
            sold = (
                offer for offer in offers if not offer.agency or self._agency[route] in ("", offer.agency)
            )
            return [offer for offer in sold if not offer.contains or offer.contains == passed]

        return valid(self._matching((route, ""), (*origin, ""), (*destination, ""))) or valid(self._fallback)

    def same_fares(self, route: str, other: str) -> bool:
        same_rules = route == other or self._of_route[route] == self._of_route[other]
        return same_rules and self._agency[route] == self._agency[other]


class LegRules(Tariff):
    """Fares v2: fare_leg_rules.txt, with its products, networks, areas and timeframes."""

    def __init__(self, feed: Feed, rules: Table, date: datetime.date) -> None:
        super().__init__()
        products = feed.source.table("fare_products")
        rules = rules.drop_unknown(
            "fare_product_id", products.text("fare_product_id").unique(), "fare_products.txt"
        )
        products = products.take(
            products.find("fare_product_id", rules.text("fare_product_id").unique()) >= 0
        )
        amount, self.currencies = _standard_prices(products, feed.source.table("rider_categories"))
        self.zone_of_stop = _areas(feed)
        networks = feed.source.table("route_networks")
        self._network = dict(zip(feed.routes["route_id"], feed.routes["network_id"], strict=True))
        self._network.update(zip(networks.text("route_id"), networks.text("network_id"), strict=True))

        keys = ("network_id", "from_area_id", "to_area_id")
        self._has_priority = "rule_priority" in rules.cells
        self._listed = [set(rules.text(column)) - {""} for column in keys]
        rules = _in_force(rules, feed, date)
        priority = rules.numbers("rule_priority", blank=0)
        for row, rank in zip(
            rules.frame("fare_product_id", *keys).to_numpy().tolist(), priority, strict=True
        ):
            if row[0] in amount:
                self._rules[row[1], row[2], row[3]].append(Offer(amount[row[0]], row[0], priority=rank))

    def _offers(self, route: str, origin: Zones, destination: Zones, passed: Zones) -> list[Offer]:
        leg = ({self._network[route]} - {""}, origin, destination)
        if self._has_priority:
            offers = self._matching(*({*values, ""} for values in leg))
            highest = max((offer.priority for offer in offers), default=0)
            return [offer for offer in offers if offer.priority == highest]
        # Failing an exact match, a blank stands for whatever no rule names.
        unnamed = (
            {value if value in listed else "" for value in values} or {""}
            for values, listed in zip(leg, self._listed, strict=True)
        )
        return self._matching(*leg) or self._matching(*unnamed)

    def same_fares(self, route: str, other: str) -> bool:
        return self._network[route] == self._network[other]


def _standard_prices(products: Table, categories: Table) -> tuple[dict[str, float], set[str]]:
    """Each product's lowest price for the default category of rider, and the currencies of those prices."""
    default = categories.text("rider_category_id")[categories.choice("is_default_fare_category", 1) == 1]
    rider, product = products.text("rider_category_id"), products.text("fare_product_id")
    special = ~rider.isin(["", *default]).to_numpy()
    if not len(default):
        # No default is needed where a product has one category, and so one kind of rider, to choose from.
        undecided = pd.Series(special).groupby(product).transform("all").to_numpy(bool)
        several = undecided & (rider.groupby(product).transform("nunique") > 1).to_numpy()
        message = "Prices differ by rider ({values}). Mark the default one in rider_categories.txt."
        if rider[undecided].nunique() > 1 and not several.any():
            doubt = (
                "No default rider is marked, so prices for several kinds of rider were applied ({values})."
            )
            products.report(undecided, "warning", "rider_category_id", doubt, code="ambiguous")
        products.report(several, "error", "rider_category_id", message, code="ambiguous")
        special &= ~undecided
    message = "Not applied: prices for other than the default riders, in {rows} ({values})."
    products.report(special, "info", "rider_category_id", message, code="fare_not_charged")
    products = products.take(~special)
    amount = pd.Series(products.numbers("amount", -1e9))
    negative = (amount < 0).to_numpy()
    products.report(
        negative,
        "warning",
        "amount",
        "Not applied: negative prices in {rows} ({values}).",
        code="fare_not_charged",
    )
    prices = amount[~negative].groupby(products.text("fare_product_id")).min()
    return prices.to_dict(), set(products.text("currency"))


def _areas(feed: Feed) -> list[Zones]:
    """A platform is in its station's areas unless it has its own."""
    table = feed.source.table("stop_areas").drop_unknown("stop_id", feed.locations["stop_id"], "stops.txt")
    areas: dict[str, set[str]] = defaultdict(set)
    for stop, area in table.frame("stop_id", "area_id").to_numpy().tolist():
        areas[stop].add(area)
    stops = feed.stops[["stop_id", "parent_station"]].to_numpy().tolist()
    return [frozenset(areas[stop] or areas[station]) for stop, station in stops]


def _in_force(rules: Table, feed: Feed, date: datetime.date) -> Table:
    """The rules that hold all day on the date. A ride has one price, so those for part of it are left out."""
    table = feed.source.table("timeframes")
    table = table.drop_unknown("service_id", feed.calendar.services, "calendar.txt or calendar_dates.txt")
    groups = table.text("timeframe_group_id").unique()
    table = table.take(
        feed.calendar.active(date.toordinal())[table.find("service_id", feed.calendar.services)]
    )
    start, end = table.seconds("start_time", optional=True), table.seconds("end_time", optional=True)
    covered = dict.fromkeys(table.text("timeframe_group_id"), 0)
    for first, last, group in sorted(
        zip(start, np.where(end < 0, DAY, end), table.text("timeframe_group_id"), strict=True)
    ):
        # Feeds often end a frame a second before the next.
        if first <= covered[group] + 1:
            covered[group] = max(covered[group], last)
    all_day = ["", *(group for group, until in covered.items() if until >= DAY - 1)]
    for column in ("from_timeframe_group_id", "to_timeframe_group_id"):
        rules = rules.drop_unknown(column, groups, "timeframes.txt", optional=True)
        holds = rules.text(column).isin(all_day).to_numpy()
        message = "Not applied: fares for only part of the day, in {rows} ({values})."
        rules.report(
            ~holds & rules.text(column).isin(list(covered)).to_numpy(),
            "warning",
            column,
            message,
            code="fare_not_charged",
        )
        rules = rules.take(holds)
    return rules
