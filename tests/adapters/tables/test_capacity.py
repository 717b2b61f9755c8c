import pytest

from tests.feeds import DATE


def seats(case, capacity, **options):
    return {
        trip: places[0] for trip, places in case.capacities(case.load(capacity=capacity, **options)).items()
    }


def test_a_trip_beats_its_route_which_beats_its_type_which_beats_no_key(case):
    trips = dict.fromkeys(("red/1", "red/2", "blue/1", "tram/1"), "A 07:00, C 07:20")
    case.with_feed(trips, routes={"tram": {"route_type": 0}})
    rows = ["red/1,,,1,9", ",red,,2,9", ",,3,3,9", ",,,4,9"]
    for order in (rows, rows[::-1]):
        table = "\n".join(["trip_id,route_id,route_type,seats,standing", *order])
        assert seats(case, table) == {"red/1": 1, "red/2": 2, "blue/1": 3, "tram/1": 4}


def test_time_of_day_goes_by_the_first_departure_and_leaves_out_the_end(case):
    table = (
        "route_id,from,to,seats,standing\nred,,,1,0\nred,7:00,8:00,2,0\nred,11 PM,1 AM,3,0\n,6:00,9:00,4,0\n"
    )
    runs = case.load(capacity=table).timetable.runs
    assert sorted(zip(runs["trip_id"], runs["seats"], strict=True)) == [
        *[("blue/1", 4), ("red/1", 2), ("red/2", 1)],
        *[("red/3", 3), ("red/3", 3)],  # Yesterday's run and today's.
    ]


def test_each_run_of_a_frequency_has_its_own_time(case):
    frequencies = "trip_id,start_time,end_time,headway_secs,exact_times\nt,07:00:00,09:00:00,3600,1\n"
    case.with_feed({"t": "A 00:00, C 00:20"}, frequencies=frequencies)
    table = "trip_id,from,to,seats,standing\nt,,,1,0\nt,8:00,9:00,2,0\n"
    assert case.load(capacity=table).timetable.runs["seats"].tolist() == [1, 2]


def test_direction_and_extended_route_types(case):
    routes = {"express": {"route_type": 702}, "local": {"route_type": 704}}
    trips = dict.fromkeys(("express/1", "local/1", "local/2"), "A 07:00, C 07:20")
    case.with_feed(trips, routes=routes, trip_fields={"local/2": {"direction_id": 1}})
    table = "route_type,direction_id,seats,standing\nbus,,1,0\n702,,2,0\n3,1,3,0\n"
    assert seats(case, table) == {"express/1": 2, "local/1": 1, "local/2": 3}


def test_named_vehicles_in_the_table_or_beside_it(case):
    table = "route_id,vehicle,seats,standing\n,long,60,70\n,mini,12,0\n,spare,1,1\nred,Long,,\n,mini,,\n"
    expected = {"red/1": 60, "red/2": 60, "red/3": 60, "blue/1": 12}
    assert seats(case, table) == expected
    assert set(case.load(capacity=table).vehicles["vehicle"]) == {"long", "mini", "spare"}
    fleet = "name,seats,total\nlong,60,130\nmini,12,12\n"
    problem = case.load(capacity="route,vehicle\nred,long\nblue,mini\n", vehicles=fleet)
    assert case.capacities(problem)["red/1"] == (60, 70, False)
    assert "'lnog' is not described. Did you mean long?" in case.error(
        capacity="route,vehicle\nred,lnog", vehicles=fleet
    )


def test_a_vehicle_that_is_only_a_label_leaves_its_row_a_rule(case):
    assert seats(case, "route_id,vehicle,seats,standing\n,usual,30,5\nred,long,60,5\n")["blue/1"] == 30


def test_routes_by_short_name_or_without_their_zero(case):
    case.with_feed(
        {"01/a": "A 07:00, C 07:20", "x/a": "A 08:00, C 08:20"}, routes={"x": {"route_short_name": "S2"}}
    )
    assert seats(case, "route,seats,standing\n1,5,0\ns2,6,0\n") == {"01/a": 5, "x/a": 6}


def test_without_a_table_capacity_is_assumed_by_mode(case):
    case.with_feed(routes={"red": {"route_type": 401}})
    problem = case.load()
    assert case.capacities(problem)["red/1"] == (250, 650, True)
    assert case.capacities(problem)["blue/1"] == (40, 30, True)
    assert "capacity is assumed for 1 bus run: 40 seats and 30 standing (route blue)" in case.warnings(
        problem
    )


def test_a_mistyped_route_is_reported_and_its_runs_are_flagged(case):
    problem = case.load(capacity="route_id,seats,standing\nred,0,9\nbleu,5,5\n")
    assert case.capacities(problem)["red/1"] == (0, 9, False)
    assert case.capacities(problem)["blue/1"] == (40, 30, True)
    assert "line 3, column route_id: there is no route 'bleu'. Did you mean blue?" in case.warnings(problem)


def test_a_key_column_that_is_not_understood_is_reported(case):
    assert "select no runs: Linie" in case.warnings(case.load(capacity="Linie,seats,standing\nred,5,5\n"))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("route_id,seats,standing\nred,5,5\nred,6,5", "line 3: this row and line 2 give the run"),
        ("from,to,seats,standing\n6:00,8:00,5,5\n7:00,9:00,6,5", "different capacities"),
        ("route_id,seats\nred,5", "no column standing"),
        ("route_id,seats,standing\nred,5,", "line 2, column standing: this is empty"),
        ("route_id,seats,standing\nred,-5,1", "out of range"),
        ("route_id,seats,capacity\nred,50,40", "less than the seats"),
        ("route_type,seats,standing\nzeppelin,5,5", "not a route type"),
        ("direction,seats,standing\nnorth,5,5", "not a direction_id"),
    ],
)
def test_faults_in_capacity(case, table, words):
    assert words in case.error(capacity=table)


RIDE = (
    "agency_id,trip_id,service_date,seated_capacity,standing_capacity\n"
    f",,,1,1\n,red/1,,2,2\n,red/1,{DATE.replace('-', '')},3,3\n,red/2,20260416,4,4\nX,,,5,5\n"
)


def test_gtfs_ride_capacity_in_the_feed_or_as_the_table(case):
    expected = {"red/1": 3, "red/2": 1, "red/3": 1, "blue/1": 5}
    agency = "agency_id,agency_name,agency_url,agency_timezone\nA,a,https://example.com,UTC\nX,x,https://example.com,UTC"
    fields = {"agency": agency, "routes": {"red": {"agency_id": "A"}, "blue": {"agency_id": "X"}}}
    assert seats(case.with_feed(**fields), RIDE) == expected
    assert seats(case.with_feed(**fields, trip_capacity=RIDE), None) == expected
    assert seats(case, "route_id,seats,standing\nred,9,9\n") == {
        "red/1": 9,
        "red/2": 9,
        "red/3": 9,
        "blue/1": 5,
    }


def test_what_a_feed_leaves_open_or_marks_as_assumed_is_flagged(case):
    table = (
        "trip_id,seated_capacity,standing_capacity,capacity_assumed\nred/1,7,,\nred/2,8,8,1\nred/3,9,9,0\n"
    )
    found = case.capacities(case.with_feed(trip_capacity=table).load())
    assert [found[f"red/{n}"] for n in (1, 2, 3)] == [(7, 30, True), (8, 8, True), (9, 9, False)]


def test_gtfs_plus_vehicles_and_the_users_change_to_one(case):
    case.with_feed(
        vehicles_ft="vehicle_name,seated_capacity,standing_capacity,max_speed\nbus,5,6,25\ntrain,8,9,\n",
        trips_ft="trip_id,vehicle_name\nred/1,bus\nblue/1,train\n",
    )
    found = case.capacities(case.load())
    assert [found[trip] for trip in ("red/1", "blue/1", "red/2")] == [
        (5, 6, False),
        (8, 9, False),
        (40, 30, True),
    ]
    changed = "vehicle,seats,standing\ntrain,80,90\n"
    assert (
        seats(case, changed)
        == seats(case, None, vehicles=changed)
        == {"red/1": 5, "blue/1": 80, "red/2": 40, "red/3": 40}
    )


@pytest.mark.parametrize(("column", "cell"), [("period", "06:30-08:00"), ("hour", "7")])
def test_the_time_of_day_in_one_column(case, column, cell):
    found = case.capacities(case.load(capacity=f"route_id,{column},seats,standing\nred,{cell},9,1\n,,5,0\n"))
    assert (found["red/1"], found["red/2"]) == ((9, 1, False), (5, 0, False))


def test_a_run_keeps_its_vehicles_name_and_density_of_standing(case):
    vehicles = "vehicle,seats,standing,standing_area\nLong,50,60,15\n"
    rules = "route_id,trip_id,vehicle,seats,standing\nred,,long,,\n,red/2,,9,9\nblue,,Mini,8,0\n"
    problem = case.load(capacity=rules, vehicles=vehicles)
    runs = problem.timetable.runs.set_index("trip_id").loc[["red/1", "red/2", "blue/1"]]
    assert runs["vehicle"].tolist() == ["Long", "", "Mini"]
    assert runs["standing_density"].fillna(0).tolist() == [4, 0, 0]
    assert problem.vehicles.set_index("vehicle")["standing_density"]["Long"] == 4
    assert "over 16 standees per m2" in case.error(vehicles=vehicles.replace(",15", ",0.25"))
