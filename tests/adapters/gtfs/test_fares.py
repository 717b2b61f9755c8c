import pytest

from tests.adapters.gtfs.reading import TRANSFERS, issue_with, only_error, read
from tests.feeds import write_gtfs

TRIPS = {"red/1": "A 08:00, B 08:10, C 08:20", "blue/1": "C 08:30, D 08:40"}
ZONES = {
    stop: {"at": 1000 * n, "zone_id": zone} for n, (stop, zone) in enumerate(zip("ABCD", "1233", strict=True))
}
ATTRIBUTES = "fare_id,price,currency_type,transfers,agency_id\n"
RULES = "fare_id,route_id,origin_id,destination_id,contains_id\n"
PRICES = "p1,1,EUR,0,\np2,2,EUR,0,\np3,3,EUR,0,\n"
PRODUCTS = "fare_product_id,amount,currency,rider_category_id\n"
LEGS = "fare_product_id,network_id,from_area_id,to_area_id"
AREAS = "area_id,stop_id\nin,A\nin,B\nout,C\nout,D\n"
NETWORKS = {"red": {"network_id": "bus"}, "blue": {"network_id": "rail"}}


def fares(found):
    return {" ".join(filter(None, row[:3])): row[3] for row in found.ride_fares.itertuples(index=False)}


def old(folder, rules, prices=PRICES, **more):
    files = {"fare_attributes": ATTRIBUTES + prices, "fare_rules": rules and RULES + rules}
    return write_gtfs(folder, TRIPS, stops=ZONES, **files, **more)


def new(folder, legs, **more):
    products = PRODUCTS + "p1,1,EUR,\np2,2,EUR,\np3,3,EUR,\n"
    files = {"fare_products": products, "stop_areas": AREAS, "routes": NETWORKS, "stops": ZONES} | more
    return write_gtfs(folder, TRIPS, fare_leg_rules=LEGS + legs, **files)


def test_fares_are_read_only_on_request(tmp_path):
    assert fares(read(old(tmp_path, None))) == {}


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (None, {"red": 1, "blue": 1}),
        ("p1,,,,\np3,red,,,\n", {"red": 3, "blue": 1}),
        ("p3,red,,,\np2,blue,,,\n", {"red": 3, "blue": 2}),
        ("p3,red,,,\np2,red,,,\n", {"red": 2, "blue": 1}),
        ("p1,,1,2,\np2,,2,,\np3,,,3,\n", {"red A B": 1, "red B C": 2, "red A C": 3, "blue": 3}),
        (
            "p1,,,,1\np1,,,,2\np2,,,,3\np3,,,,1\np3,,,,2\np3,,,,3\n",
            {"red A B": 1, "red A C": 3, "blue": 2},
        ),
    ],
)
def test_fares_v1_flat_by_route_by_zone_and_by_zones_passed(tmp_path, rules, expected):
    assert fares(read(old(tmp_path, rules), fares=True)) == expected


def test_a_fare_holds_only_for_its_agency(tmp_path):
    routes = {"red": {"agency_id": "x"}, "blue": {"agency_id": "y"}}
    path = old(tmp_path, None, "p1,1,EUR,0,x\np2,2,EUR,0,y\n", routes=routes)
    assert fares(read(path, fares=True)) == {"red": 1, "blue": 2}


def test_what_is_not_applied_is_said(tmp_path):
    found = read(old(tmp_path, "p1,red,,,\np1,green,,,\n", "p1,1,EUR,,\n"), fares=True)
    assert fares(found) == {"red": 1}
    assert issue_with(found, "Free transfers were not applied").line == 2
    assert issue_with(found, "No fare covers 1 of the 4 rides") and issue_with(found, "'green'")


def test_a_fare_that_is_undercut_is_named(tmp_path):
    found = read(old(tmp_path, "p3,red,1,3,\np2,red,,,\n"), fares=True)
    assert issue_with(found, "cheaper fare").message.endswith(": 'p3'.")


def test_a_feed_without_fares_says_so(tmp_path):
    assert issue_with(read(write_gtfs(tmp_path, TRIPS), fares=True), "no fares").severity == "warning"


def test_currencies_are_never_mixed(tmp_path):
    feeds = [old(tmp_path / "a", None), old(tmp_path / "b", None, "p1,1,CHF,0,\n")]
    assert "'CHF', 'EUR'" in only_error(feeds, fares=True).message


def test_a_regions_fares_use_its_ids(tmp_path):
    feeds = [old(tmp_path / "a", None), old(tmp_path / "b", "p2,,1,2,\n", "p2,2,EUR,0,\n")]
    assert fares(read(feeds, fares=True)) == {"a:red": 1, "a:blue": 1, "b:red b:A b:B": 2}


def test_a_zone_fare_covers_a_ride_into_the_next_run(tmp_path):
    path = old(
        tmp_path, "p1,,,2,\np2,,2,3,\np3,,1,3,\np1,,3,3,\n", transfers=TRANSFERS + ",,4,,,,red/1,blue/1"
    )
    found = fares(read(path, fares=True))
    assert (found["red A D"], found["red B D"], found["blue"]) == (3, 2, 1)


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        ("\np2,,,\n", {"red": 2, "blue": 2}),
        # A blank stands for the networks that are not named, so the cheaper rule does not reach the bus.
        ("\np3,bus,,\np1,,,\n", {"red": 3, "blue": 1}),
        (
            "\np1,bus,in,in\np2,bus,in,out\np3,rail,,out\n",
            {"red A B": 1, "red A C": 2, "red B C": 2, "blue": 3},
        ),
        (",rule_priority\np3,bus,,,\np1,,,,\n", {"red": 1, "blue": 1}),
        (",rule_priority\np3,bus,,out,1\np1,,,,\n", {"red A B": 1, "red A C": 3, "red B C": 3, "blue": 1}),
    ],
)
def test_fares_v2_flat_by_network_by_area_and_by_priority(tmp_path, legs, expected):
    assert fares(read(new(tmp_path, legs), fares=True)) == expected


def test_networks_may_have_their_own_file_and_platforms_take_their_stations_area(tmp_path):
    path = new(
        tmp_path,
        "\np2,rail,hub,\n",
        routes=None,
        route_networks="network_id,route_id\nrail,blue\n",
        stop_areas="area_id,stop_id\nhub,S\n",
        stops={"S": {"location_type": 1}, "C": {"parent_station": "S"}},
    )
    assert fares(read(path, fares=True)) == {"blue": 2}


def test_v2_beats_v1_and_prices_the_default_rider(tmp_path):
    files = {
        "fare_products": PRODUCTS + "p,1,EUR,child\np,4,EUR,adult\np,3.5,EUR,adult\n",
        "fare_attributes": ATTRIBUTES + PRICES,
        "fare_transfer_rules": "from_leg_group_id,fare_transfer_type\nx,0\n",
    }
    assert "Mark the default" in only_error(new(tmp_path, "\np,,,\n", **files), fares=True).message
    categories = "rider_category_id,is_default_fare_category\nadult,1\nchild,0\n"
    found = read(new(tmp_path, "\np,,,\n", rider_categories=categories, **files), fares=True)
    assert fares(found) == {"red": 3.5, "blue": 3.5}
    assert issue_with(found, "no discount for changing").file.endswith("fare_transfer_rules.txt")


def test_only_rules_for_the_whole_day_are_applied(tmp_path):
    frames = (
        "timeframe_group_id,start_time,end_time,service_id\n"
        "day,00:00:00,12:00:00,daily\nday,12:00:00,24:00:00,daily\npeak,07:00:00,09:00:00,daily\nfeast,,,once\n"
    )
    legs = ",from_timeframe_group_id\np3,,,,day\np2,,,,peak\np1,,,,feast\n"
    dates = "service_id,date,exception_type\nonce,20261225,1\n"
    found = read(new(tmp_path, legs, timeframes=frames, calendar_dates=dates), fares=True)
    assert fares(found) == {"red": 3, "blue": 3}
    assert issue_with(found, "only part of the day, in 1 row ('peak')").line == 3
