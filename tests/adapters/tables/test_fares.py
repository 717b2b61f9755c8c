HEADER = "route_id,from_stop_id,to_stop_id,fare\n"


def fares(problem):
    return {row[:3]: row[3] for row in problem.segment_fares.itertuples(index=False)}


def test_a_fare_for_each_segment(case):
    problem = case.load(fares=HEADER.replace(",", ";") + "red;A;B;1,25\nblue;Stop B;Stop D;2\nred;A;B;1,25\n")
    assert fares(problem) == {("red", "A", "B"): 1.25, ("blue", "B", "D"): 2}


def test_a_fare_also_holds_at_a_twin_platform_that_has_none(case):
    case.with_feed(
        {"1": "A 07:00, C 07:10", "2": "A2 08:00, C 08:10", "3": "A3 09:00, C 09:10"},
        stops={"A2": 0, "A3": 0},
    )
    assert "another fare" in case.error(fares=HEADER + "R,A,C,1\nR,A2,C,2\n")
    assert fares(case.load(fares=HEADER + "R,A,C,1\n")) == {("R", stop, "C"): 1 for stop in ("A", "A2", "A3")}
    own = fares(case.load(fares=HEADER + "R,A,C,1\nR,A2,C,2\nR,A3,C,3\n"))
    assert own == {("R", "A", "C"): 1, ("R", "A2", "C"): 2, ("R", "A3", "C"): 3}


def test_a_row_that_is_no_segment_is_reported(case):
    problem = case.load(fares=HEADER + "red,A,B,1\nred,A,C,3\n")
    assert fares(problem) == {("red", "A", "B"): 1}
    assert "line 3, column to_stop_id: the route has no segment" in case.warnings(problem)
    assert "no row is a segment" in case.error(fares=HEADER + "green,X,Y,3\n")


def test_two_fares_for_a_segment_are_an_error(case):
    assert "line 3, column fare: an earlier row" in case.error(fares=HEADER + "red,A,B,1\nred,A,B,2\n")


def test_the_feeds_fares_are_charged_on_request(case):
    case.with_feed(fare_attributes="fare_id,price,currency_type,payment_method,transfers\nflat,2.5,EUR,0,0\n")
    assert case.load().ride_fares.empty
    assert set(case.load(feed_fares=True).ride_fares["fare"]) == {2.5}
