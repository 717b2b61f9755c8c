"""The report in headless Chromium with no network. `opened` fails on any console error or request."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from playwright.sync_api import expect

import gtfs_seat as gs
from gtfs_seat.results import build_result
from gtfs_seat.results.crowding import COLOURS, DIVERGING
from gtfs_seat.results.route_marks import SPARE_COLOURS
from tests.browser import opened
from tests.results.example import MARKUP, flows_without_service

expect.set_options(timeout=30_000)


@pytest.fixture
def report(tmp_path):
    def write(source):
        gs.write_report(source, tmp_path / "report.html")
        return tmp_path / "report.html"

    return write


def traces(page, chart):
    return page.evaluate("id => document.getElementById(id).data", chart)


def map_colours(page, chart="crowding-map"):
    lines = [trace["line"] for trace in traces(page, chart)[1:] if "line" in trace and "name" not in trace]
    return {line["color"] for line in lines if line["width"]}


def hover_text(page, chart, x, y):
    """What shows when the mouse is at these values of the chart's axes."""
    element = page.locator(f"#{chart}")
    element.evaluate("element => element.scrollIntoView({block: 'center'})")
    left, top = element.evaluate(
        """(element, [x, y]) => {
            const { xaxis, yaxis } = element._fullLayout, box = element.getBoundingClientRect();
            return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(left, top)
    return element.locator(".hovertext").text_content()


def test_totals_equal_the_geopackages(browser, report, demo_folder):
    path = demo_folder / "demo.gpkg"
    queries = {
        "served": "sum(served) FROM demand",
        "unserved": "sum(unserved) FROM demand",
        "stand": "sum(boardings - seated_boardings) FROM trip_segments",
        "denied": "sum(denied) FROM trip_segments",
        "seated_hours": "sum(seated * (arrival_seconds - departure_seconds)) / 3600 FROM trip_segments",
        "standing_hours": "sum(standing * (arrival_seconds - departure_seconds)) / 3600 FROM trip_segments",
    }
    with closing(sqlite3.connect(path)) as database, opened(browser, report(path)) as page:
        for name, query in queries.items():
            (total,) = database.execute(f"SELECT {query}").fetchone()
            assert page.inner_text(f"#total-{name}") == f"{total:,.0f}"
        (served,) = database.execute("SELECT sum(served) FROM demand").fetchone()
        for chart in ("departures", "arrivals"):
            assert sum(sum(trace["y"]) for trace in traces(page, chart)) == pytest.approx(served, abs=2)
        routes = database.execute("SELECT sum(boardings) FROM trip_segments GROUP BY route_id")
        shown = page.locator("#worst-routes td:nth-child(2)").all_inner_texts()
        assert sorted(shown) == sorted(f"{total:,.0f}" for (total,) in routes)
        expect(page.locator("#no-charts")).to_be_hidden()


def test_the_slider_moves_the_map_through_the_day(browser, report, example):
    with opened(browser, report(example)) as page:
        time = page.locator("#map-time")
        expect(time).to_have_text("08:00 to 08:15")
        assert map_colours(page) == {COLOURS["full"], COLOURS["standing_25"]}
        page.locator("#map-slider").press("ArrowRight")
        expect(time).to_have_text("08:15 to 08:30")
        assert map_colours(page) == {COLOURS["light"]}

        whole = page.evaluate("document.getElementById('crowding-map').layout.xaxis.range")
        page.locator("#crowding-map [data-title='Zoom in']").click()
        page.locator("#map-slider").press("End")
        expect(time).to_have_text("24:00 to 24:15")
        assert map_colours(page) == {COLOURS["standing_25"]}
        west, east = page.evaluate("document.getElementById('crowding-map').layout.xaxis.range")
        assert east - west == pytest.approx((whole[1] - whole[0]) / 2, rel=0.01), "the zoom is kept"

        page.check("#map-all")
        expect(time).to_have_text("All times")
        page.click("#map-play")
        expect(time).to_contain_text(" to ")
        expect(page.locator("#map-all")).not_to_be_checked()


def test_the_pickers_change_the_charts(browser, report, example):
    with opened(browser, report(example)) as page:
        profile = page.locator("#load-profile")
        assert page.locator("#route option").all_inner_texts() == ["1: Red", "Express", "Q"]
        assert traces(page, "load-profile")[0]["x"] == [14, 14]
        assert hover_text(page, "heat-map", 1, 1) == "The 08:20 run, leaving Bridge4 seated, 0 standing"
        page.select_option("#run-choice", "fullest_run")
        expect(profile).to_contain_text("the 08:00 run")
        page.select_option("#route", label="Express")
        expect(profile).to_contain_text("the 24:10 run")
        assert traces(page, "heat-map")[0]["customdata"] == [[[0, 6]]]
        assert traces(page, "time-distance")[0]["x"] == [1450, 1465, None]
        page.click("#worst-routes .badge >> text=Q")
        expect(profile).to_contain_text("the 08:05 run")
        page.select_option("#riders", label="From 007")
        expect(page.locator("#times .key").last).to_have_text("No group")


def test_the_direction_picker(browser, demo_folder):
    with opened(browser, demo_folder / "demo.html") as page:
        page.select_option("#route", label="R: Valley Line")
        first_stop = page.locator("#heat-map .ytick text").first
        expect(first_stop).to_have_text("Upper Fernley")
        page.select_option("#branch", label="Harbour to Upper Fernley")
        expect(first_stop).to_have_text("Harbour")


@pytest.mark.parametrize("name", [MARKUP, "</script><b>{{1}} %{x} $a$"])
def test_names_stay_text(browser, report, example, name):
    def renamed(layer, column):
        table = getattr(example, layer)
        return table.assign(
            **{column: table[column].replace({MARKUP: name, "Red": name, "Example Transit": name})}
        )

    columns = {
        "peak_hours": "from_stop_name",
        "stops": "stop_name",
        "places": "place_name",
        "routes": "route_long_name",
        "run": "value",
    }
    result = replace(example, **{layer: renamed(layer, column) for layer, column in columns.items()})
    with opened(browser, report(result)) as page:
        page.select_option("#riders", label="Everyone, by origin")
        parts = ".agency .findings #worst-runs #worst-stops #worst-routes #route #branch #riders"
        charts = ".route-key #peak-hours #load-profile #heat-map #time-distance #crowding-map"
        for part in (*parts.split(), *charts.split(), "#times .key >> nth=0"):
            expect(page.locator(part)).to_contain_text(name[:23] if part == "#crowding-map" else name)
        assert name in page.title()
        assert hover_text(page, "load-profile", 5, 0) == f"{name}Seated: 14"
        assert page.locator("b").count() == 0


def test_it_fits_a_phone_and_a_sheet_of_paper(browser, demo_folder):
    widths = "[...document.querySelectorAll('.chart')].map(chart => chart.layout.width)"
    with opened(browser, demo_folder / "demo.html", width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert set(page.evaluate(widths)) == {336}
        page.evaluate(f"addEventListener('beforeprint', () => window.printed = {widths})")
        page.pdf(format="A4")
        assert set(page.evaluate("printed")) == {680}
        assert set(page.evaluate(widths)) == {336}


def test_no_table_is_clipped_on_a_phone(browser, report, study, demo_folder):
    clipped = """[...document.querySelectorAll('.scrolls')].filter(box => box.scrollWidth > box.clientWidth)
        .map(box => box.firstElementChild.id)"""
    for path in (report(study), demo_folder / "demo.html"):
        with opened(browser, path, width=360) as page:
            assert page.evaluate(clipped) == []
            last = page.locator("#worst-runs td:last-child, #operator-figures td:last-child").first
            heading = last.evaluate("cell => getComputedStyle(cell, '::before').content")
            assert heading in ('"Place-km"', '"Left behind"')


def test_the_map_can_be_coloured_by_route(browser, report, example):
    with opened(browser, report(example)) as page:
        page.check("#map-by-route")
        expect(page.locator("#map-note")).to_be_empty()
        assert map_colours(page) == {"#ff0000", *SPARE_COLOURS[:2]}


def test_no_service_at_all(browser, report):
    with opened(browser, report(build_result(flows_without_service()))) as page:
        assert (page.inner_text("#total-served"), page.inner_text("#total-unserved")) == ("0", "48")
        expect(page.locator("#routes")).to_contain_text("No route runs")
        expect(page.locator("#departures")).to_contain_text("Nobody is served.")


def test_service_that_nobody_can_use(browser, report, assigned):
    result = assigned({"R/1": "A 08:00, B 08:10"}, [("B", "A", 7, "06:00", "06:30")])
    with opened(browser, report(result)) as page:
        assert page.inner_text("#total-unserved") == "7"
        assert traces(page, "heat-map")[0]["z"] == [[0]]
        expect(page.locator("#map-note")).to_have_text("Nobody rides.")


def test_a_study(browser, report, study):
    with opened(browser, report(study.folder)) as page:
        assert page.locator("#rider-figures tbody th").all_inner_texts() == [
            "Base",
            "bigger",
            "nothing",
            "cut",
        ]
        standing = page.locator("#rider-figures td:nth-child(3)").all_inner_texts()
        assert standing == ["10.0", "2.5\n−7.5\nbetter", "10.0\nsame", "10.0\nsame"]
        assert map_colours(page, "difference-map") == {DIVERGING[0], DIVERGING[2]}
        expect(page.locator("#difference-map")).to_contain_text(MARKUP)

        page.select_option("#scenario", label="cut")
        expect(page.locator("#map-note")).to_contain_text("everywhere")
        expect(page.locator("[data-scenario]:visible")).to_contain_text("All figures for cut")
        page.select_option("#measure", label="riders on board")
        expect(page.locator("#map-note")).to_have_text("The widest line is a change of 5 riders.")
        page.select_option("#figure", label="Unserved riders")
        expect(page.locator("#side-by-side")).to_contain_text("+5, worse")


def test_a_comparison_file(browser, report, study):
    with opened(browser, report(study.folder / "bigger-diff.gpkg")) as page:
        cells = page.locator("[data-figure=standing_hours] td").all_inner_texts()
        assert cells[:4] == ["Hours standing", "10.0", "2.5", "−7.5"]
        assert traces(page, "side-by-side")[0]["x"] == [-7.5]


def test_a_study_whose_scenarios_all_failed(browser, report, study):
    base = study.ranking[study.ranking.scenario == "base"]
    failed = replace(
        study, names=[], failures={"bigger": "no route"}, figures=study.figures[:0], ranking=base
    )
    with opened(browser, report(failed)) as page:
        expect(page.locator(".caution:visible")).to_contain_text("no route")
        expect(page.locator("#base")).to_contain_text("20 of 35 boardings")
