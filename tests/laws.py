"""The laws that every result obeys, converged or not."""

import numpy as np
from pytest import approx

SLACK = 1e-6


def assert_laws(flows):
    """Check the `Flows` of an assignment."""
    timetable, segments, demand = flows.problem.timetable, flows.segments, flows.demand
    call = segments["call"].to_numpy()
    runs = timetable.runs.iloc[timetable.calls["run"].to_numpy()[call]]
    seated, standing = segments["seated"].to_numpy(), segments["standing"].to_numpy()
    assert (seated >= 0).all() and (standing >= 0).all()
    assert (seated <= runs["seats"].to_numpy() + SLACK).all(), "more seated than seats"
    assert (standing <= runs["standing"].to_numpy() + SLACK).all(), "more standing than places"
    assert (seated >= runs["seats"].to_numpy() - SLACK)[standing > SLACK].all(), (
        "standing beside an empty seat"
    )

    trips = flows.problem.demand["trips"].to_numpy()
    assert (demand["served"] >= 0).all() and (demand["unserved"] >= 0).all()
    np.testing.assert_allclose(demand["served"] + demand["unserved"], trips, atol=SLACK)
    assert (demand["reason"] != "")[demand["unserved"] > 0].all(), "unserved without a reason"
    journeys, rides = flows.journeys, flows.rides
    arrived = np.bincount(journeys["row"], journeys["riders"] * journeys["served"], len(trips))
    np.testing.assert_allclose(arrived, demand["served"], atol=SLACK, err_msg="riders were lost on the way")

    riders, calls = journeys["riders"].to_numpy()[rides["journey"]], len(timetable.calls)
    carried = np.cumsum(
        np.bincount(rides["from_call"], riders, calls) - np.bincount(rides["to_call"], riders, calls)
    )
    np.testing.assert_allclose(
        carried[call], seated + standing, atol=SLACK, err_msg="loads are not the journeys'"
    )
    assert segments["boardings"].sum() == approx(segments["alightings"].sum())
    assert segments["boardings"].sum() == approx(riders[~rides["stayed_on"].to_numpy()].sum())

    total = demand["total_cost"].sum()
    assert flows.relative_gap == approx(demand["excess_cost"].sum() / total if total else 0.0, abs=1e-12)
    if flows.converged:
        assert flows.relative_gap <= flows.problem.parameters.solver.gap
