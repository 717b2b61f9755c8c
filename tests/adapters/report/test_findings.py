"""The report's sentences. Their figures come from the table in tests/results/example.py."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gtfs_seat as gs
from gtfs_seat.adapters.report import words
from gtfs_seat.adapters.report.findings import findings
from gtfs_seat.adapters.report.result_page import result_page, subtitle
from gtfs_seat.adapters.report.study_page import comparison_page, study_page
from gtfs_seat.analysis.comparison import compare_results
from gtfs_seat.results import build_result
from gtfs_seat.results.route_marks import natural_order
from tests.feeds import DATE, write_gtfs
from tests.results.example import MARKUP, NAN, example_flows, flows_without_service, timed_flows


def said(result):
    return {finding.topic: finding.text for finding in findings(result)}


def body(page):
    """Without the scripts, as Plotly's own holds many English phrases."""
    return page.partition("<main>")[2].partition("</main>")[0]


def test_the_findings_of_the_example(example):
    text = said(example)
    # 10 + 6 of 42 board without a seat. They stand for 50 + 80 + 90 minutes, and riders sit for 390.
    assert text["Standing"] == (
        "Riders find no seat on 16 of 42 boardings (38%). They stand for 14 minutes on average:"
        " 4 hours in all, or 36% of the time spent on board. The worst time to board is 08:00 to 08:15."
    )
    assert text["Left behind"].startswith("A full vehicle leaves a rider behind 5 times, on 1 run.")
    assert text["Fullest run"] == (
        f"At 08:00, route 1 leaves {MARKUP} for Bridge with 20 riders for 10 seats, so 10 must stand."
    )
    assert text["Worst stops"] == (
        f"Riders are left behind most often at {MARKUP} (5)."
        f" Riders board without a seat most often at {MARKUP} (16)."
    )
    assert text["Not served"].startswith("1 of 43 riders (2.3%)") and "gave up (1)" in text["Not served"]
    assert text["Left out"].startswith("5 of the 48 trips in the demand (10%) are left out of the model")
    assert text["Left out"].endswith("same place (3); unknown origin (2).")
    assert text["Fullest hour"].startswith("From 08:05 to 09:05, route Q carries 12 riders on 1 run")
    assert text["Reliability"].startswith("The model converged.") and "0.083%" in text["Reliability"]
    for part in ("assumed, by mode, for 1 of 7 runs", "1.6 to 2.4 minutes seated", "1 warning"):
        assert part in text["Assumed"]


@pytest.mark.parametrize(
    ("low", "high", "shown"), [(4, 7, "4 to 7"), (5, 6, "5"), (0.1, 0.9, "5"), (NAN, NAN, "5")]
)
def test_denied_boardings_that_differ_by_a_fifth_are_a_range(example, low, high, shown):
    result = replace(example, stops=example.stops.assign(denied_low=low, denied_high=high))
    assert said(result)["Worst stops"].startswith(f"Riders are left behind most often at {MARKUP} ({shown}).")
    assert f"38% {shown} " in text_of(result_page(result))
    for text in (said(result)["Left behind"], result.summary()):
        assert ("are rough" in text) == np.isnan(low)


def test_a_run_that_did_not_converge_says_so_first():
    first = findings(build_result(replace(example_flows(), converged=False, relative_gap=0.0123)))[0]
    assert first.caution
    assert "did not converge in 12 iterations" in first.text and "1.23%" in first.text


def test_nobody_stands(assigned):
    result = assigned({"R/1": "A 08:00, B 08:10"}, [("A", "B", 10, "08:00", "08:00")])
    text = said(result)
    assert text["Standing"].startswith("Nobody has to stand")
    assert text["Left behind"].startswith("Nobody") and text["Not served"].startswith("Nobody")
    assert "Worst stops" not in text
    assert not any(finding.caution for finding in findings(result))


def test_nobody_served_is_not_told_as_good_news():
    text = said(build_result(flows_without_service()))
    assert text["Standing"].startswith("Nobody boards")
    assert text["Not served"].startswith("48 of 48 riders (100%)")
    assert "Left behind" not in text and "Fullest run" not in text


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body(page))).split())


def test_a_study_opens_with_what_changes_who_gains_who_loses_and_the_cost(study):
    text = text_of(study_page(replace(study, failures={"broken": "no <such> route"})))
    opening = text.partition("Side by side For riders")[0]
    for sentence in (
        "This scenario failed, and is missing below: no <such> route",
        "“bigger” cuts the riders' cost most, by 5 hours in all.",
        "Who gains 30 riders, by 10 minutes",
        "Hours of standing fall by 75%, from 10.0 to 2.5.",
        # 15 more seats for 1 km, where two buses of 40 places ran 1 km each.
        "What it costs For the operator: +15 place-km (19%).",
        "Who loses No longer able to travel: 5 riders",
    ):
        assert sentence in opening
    assert "did not converge" not in text and "are assumed" not in text


def test_nothing_is_good_value_without_prices(study):
    text = text_of(study_page(study))
    assert "good value" not in text.lower() and "Best value Not judged" in text


def test_with_prices_the_report_weighs_both_sides(study):
    sides = {"riders_money_change": -50.0, "operator_money_change": 20.0, "net_money_change": -30.0}
    bigger = study.ranking.scenario == "bigger"
    ranking = study.ranking.assign(good_value=bigger, **{name: bigger * sum for name, sum in sides.items()})
    text = text_of(
        study_page(replace(study, ranking=ranking, currency="EUR", titles={"bigger": "Big buses"}))
    )
    assert "“Big buses” gains most for riders and operator together: 30 EUR." in text
    assert (
        "The operator pays 20 EUR more. The riders' gain is worth 50 EUR. Together that is a gain of 30 EUR."
        " It is good value." in text
    )


def test_a_study_lists_its_warnings(study):
    rows = [("base", "unknown_place", "demand.csv: no stop Nowhere."), ("cut", "service_gap", "a <hole>.")]
    warned = replace(study, warnings=pd.DataFrame(rows, columns=["scenario", "code", "message"]))
    text = text_of(study_page(warned))
    assert "The inputs gave 1 warning" in text
    assert "Warnings and notes Inputs. demand.csv: no stop Nowhere. cut. A <hole>." in text


def test_waiting_comes_with_the_distance_from_the_desired_time():
    result = build_result(timed_flows())
    text = said(result)
    # 126 minutes of waiting, and 108 from the desired time.
    assert text["Waiting"].startswith("On average riders wait 3.0 minutes, and travel 2.6 minutes from")
    assert "48% turn up" in text["Waiting"]
    assert text["Turning back"].startswith("4 of 42 riders (9.5%) first ride the wrong way")
    origin = result.places.set_index("place_id").loc["A"]
    means = origin[["mean_wait_minutes", "mean_schedule_minutes", "turn_up_share"]].tolist()
    assert means == pytest.approx([120 / 36, 48 / 36, 20 / 36])
    assert "2 hours waiting 2 hours from the desired time" in text_of(result_page(result))


def test_without_the_desired_time_waiting_is_not_shown():
    flows = timed_flows()
    old = build_result(replace(flows, demand=flows.demand.assign(schedule_minutes=NAN, turned_back=NAN)))
    assert "Waiting" not in said(old) and "hours waiting" not in text_of(result_page(old))
    for base in (old, build_result(flows)):
        assert "Hours waiting" not in text_of(comparison_page(compare_results(base, old)))


def test_a_study_shows_a_hole_in_the_service_and_the_fleet(tmp_path):
    trips = {f"R/{at}": f"A 08:{at}0, B 08:{at}4, C 08:{at}8" for at in range(6)}
    edit = {"kind": "cancel", "route_id": "R", "from": "08:05", "to": "08:45"}
    (tmp_path / "demand.csv").write_text(
        "origin,destination,trips,depart_from,depart_to\nA,C,5,08:00,08:00\n"
    )
    inputs = {"feed": str(write_gtfs(tmp_path / "gtfs", trips)), "demand": str(tmp_path / "demand.csv")}
    study = {**inputs, "date": DATE, "noise_runs": 0, "scenario": [{"name": "cut", "edits": [edit]}]}
    text = text_of(study_page(gs.run_study(study, tmp_path / "out")))
    assert re.search(r"Warning [^.]*50 minutes", text.partition("Warnings and notes cut")[0])
    assert "towards Stop C 6 → 2 10 → 50 10 → 50" in text
    # Eight minutes out and eight back empty take two vehicles at a 10-minute headway, and one at 50.
    assert "For the operator: −1 in the fleet (50%)" in text


def test_the_heading_names_both_dates(example):
    for day, heading in (
        (
            "2027-04-14",
            "Timetable of Wednesday 15 April 2026, with the demand of Wednesday 14 April 2027 from",
        ),
        ("2026-04-15", "Wednesday 15 April 2026, demand from"),
    ):
        fact = pd.DataFrame({"key": ["option.demand_date"], "value": [day]})
        result = replace(example, run=pd.concat([example.run, fact]))
        assert subtitle(result).startswith(heading)
        assert ("demand of 2027-04-14 from" in result.summary()) == day.startswith("2027")


def test_a_flat_profile_is_told_wherever_crowding_is_shown(example):
    flat = replace(example, issues=example.issues.assign(code="flat_profile", message="Spread evenly."))
    sections = body(result_page(flat)).split("<section")[1:6]
    assert [section.count("Spread evenly.") for section in sections] == [1] * 5
    assert flat.summary().splitlines()[2] == "WARNING: Spread evenly."


def test_a_comparison_leads_with_what_makes_it_doubtful(example):
    unsettled = build_result(replace(example_flows(), converged=False, relative_gap=0.0123))
    page = body(comparison_page(compare_results(example, unsettled, names=("today", "plan"))))
    assert "did not converge for the base or for plan" in page
    assert "assumed, by mode, in the base or in plan" in page


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.number(1234.6), "1,235"),
        (words.number(0.3), "<1"),
        (words.number(-1e-9), "0"),
        (words.number(0.04, 1), "<0.1"),
        (words.number(float("nan")), "n/a"),
        (words.signed(-2.26, 1), "−2.3"),
        (words.count(1.2, "hour"), "1 hour"),
        (words.count(0.2, "hour"), "less than 1 hour"),
        (words.share(1, 5000), "under 0.1%"),
        (words.share(4999, 5000), "over 99.9%"),
        (words.share(996, 1000), "99.6%"),
        (words.share(0, 0), "n/a"),
        (words.hour_minute(-11 * 60), "23:49 (day before)"),
        (words.hour_minute(25 * 3600), "25:00"),
        (words.listed(["a", "b", "c"]), "a, b and c"),
        (sorted(["10", "X1", "2a", "2"], key=natural_order), ["2", "2a", "10", "X1"]),
    ],
)
def test_words(text, expected):
    assert text == expected
