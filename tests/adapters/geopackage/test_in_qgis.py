"""The styles and the project, in real QGIS."""

from dataclasses import replace
from pathlib import Path

import pytest

import gtfs_seat as gs
from gtfs_seat.adapters.geopackage import labels, selection
from gtfs_seat.adapters.geopackage.styles import PURPLES
from gtfs_seat.results import build_result
from gtfs_seat.results.crowding import COLOURS, DIVERGING, GRADES
from gtfs_seat.results.layers import LAYERS
from tests.headless_qgis import run_in_qgis
from tests.results.example import MARKUP, flows_without_service, timed_flows

FILE_NAME = "Å & o'clock.gpkg"
LINES = ("segments", "corridors", "segment_periods", "trip_segments")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qgis")
    result = build_result(timed_flows())
    result.to_geopackage(folder / "first" / FILE_NAME)
    moved = (folder / "first").rename(folder / "moved")
    others = {
        "empty": build_result(flows_without_service()),
        "changed": gs.compare(result, build_result(changed_flows())),
        "same": gs.compare(result, result),
        "link": gs.select_link(result, from_stop="B", to_stop="C"),
        "flat": replace(result, issues=result.issues.assign(code="flat_profile")),
        "noise": gs.compare(*(ranged(each) for each in (result, build_result(changed_flows())))),
    }
    for name, other in others.items():
        other.to_geopackage(folder / f"{name}.gpkg")
    files = [moved / FILE_NAME, *(folder / f"{name}.gpkg" for name in others)]
    return run_in_qgis(Path(__file__).with_name("look_in_qgis.py"), folder, *files)


def changed_flows():
    """Five more stand from A to B, nobody is denied, trips to S are cheaper, and the express is gone."""
    flows = timed_flows()
    flows.segments.loc[4, "standing"] = 5
    flows.segments.loc[2, "denied"] = 0
    flows.demand.loc[0, ["cost", "total_cost", "wait_minutes"]] = 6, 120, 0
    flows.demand.loc[2] = flows.demand.loc[4]
    flows.demand.loc[2, "unserved"] = 6
    return replace(flows, segments=flows.segments[:-1], journeys=flows.journeys[:-1], rides=flows.rides[:-1])


def ranged(result):
    return replace(result, stops=result.stops.assign(denied_low=0.0, denied_high=6.0))


def shown(file):
    return {group: [name for name, visible, _ in children if visible] for group, _, children in file["tree"]}


@pytest.mark.parametrize("name", LINES)
def test_a_line_layer_opens_coloured_by_crowding(seen, name):
    layer = seen["files"][0]["layers"][name]
    assert {grade.words for grade in GRADES.values()} <= set(layer["legend"])
    assert {COLOURS["full"], COLOURS["standing_25"]} <= set(layer["colours"]) <= set(COLOURS.values())
    split = layer["stored"]["Seated and standing"]
    assert {COLOURS["light"], COLOURS["standing_75"]} <= set(split["colours"])


def test_points_open_with_denied_and_unserved_riders_marked(seen):
    layers = seen["files"][0]["layers"]
    assert layers["stops"]["legend"][:2] == ["Denied boardings", "Boardings"]
    assert COLOURS["full"] in layers["stops"]["colours"]
    assert COLOURS["standing_75"] in layers["places"]["colours"]


def test_every_style_is_sound_even_with_nothing_to_draw(seen):
    for file, least in zip(seen["files"], [6, 6, 6, 6, 3, 6, 6], strict=True):
        styles = [style for layer in file["layers"].values() for style in layer.get("stored", {}).values()]
        assert len(styles) >= least
        assert all(style["renderer"] == "RuleRenderer" and not style["faulty"] for style in styles)


def test_routes_on_one_street_lie_side_by_side_as_wide_as_their_loads(seen):
    """From A go 24 riders on R, 12 on Q and 6 on the express, which passes B: 100 pixels in all."""
    stripes = [stripe for stripe in seen["across"]["crowding"] if stripe[0] != COLOURS["empty"]]
    assert [colour for colour, _, _ in stripes] == [COLOURS["busy"], COLOURS["full"], COLOURS["standing_25"]]
    assert stripes[0][1] >= 0, "eastbound riders are drawn to the south"
    pixels_per_rider = 100 / 42
    assert [width for _, _, width in stripes] == pytest.approx(
        [pixels_per_rider * n for n in (12, 24, 6)], abs=1.1
    )


def test_the_second_style_splits_seated_from_standing(seen):
    """12 sit on Q; 14 sit and 10 stand on R; 6 stand on the express."""
    stripes = [stripe for stripe in seen["across"]["split"] if stripe[0] != COLOURS["empty"]]
    assert [colour for colour, _, _ in stripes] == [COLOURS["light"]] * 2 + [COLOURS["standing_75"]] * 2
    assert [width for _, _, width in stripes] == pytest.approx(
        [100 / 42 * n for n in (12, 14, 10, 6)], abs=1.1
    )


def test_the_project_opens_after_a_move_with_groups_and_readable_fields(seen):
    file = seen["files"][0]
    assert (seen["title"], seen["crs"]) == (FILE_NAME, "EPSG:3857")
    for name, about in LAYERS.items():
        layer = file["project"][about.title]
        assert layer["valid"]
        assert layer["rows"] == file["layers"][name]["rows"] > 0
        assert {column: each.label for column, each in about.columns.items()}.items() <= layer[
            "aliases"
        ].items()
        assert layer.get("colours") == file["layers"][name].get("colours")
    assert shown(file) == {"Points": ["Stops"], "Lines (tick one)": ["Loads by route"], "Tables": []}
    assert file["project"]["Loads by route"]["styles"] == ["Crowding", "Routes", "Seated and standing"]


def test_each_frame_shows_its_own_period(seen):
    def of(*classes):
        return sorted(COLOURS[name] for name in classes)

    assert seen["frames"] == {
        "15 08:00": of("full", "standing_25", "busy"),
        "15 08:15": of("light"),
        "15 08:45": [],
        "16 00:00": of("standing_25"),
    }


def test_differences_diverge_and_lost_riders_show_first(seen):
    far_less, _, same, _, far_more = DIVERGING
    changed, unchanged = seen["files"][2:4]
    layers = changed["layers"]
    assert {far_more, far_less, COLOURS["full"]} <= set(layers["segments_diff"]["colours"])
    assert "Only in the base" in layers["segments_diff"]["legend"]
    assert far_less in layers["stops_diff"]["colours"]
    assert {far_less, COLOURS["full"]} <= set(layers["origins_diff"]["colours"])
    assert layers["od_diff"]["colours"]
    assert shown(changed)["Points"] == ["Winners and losers by origin"]
    assert set(unchanged["layers"]["segments_diff"]["colours"]) == {same}
    assert shown(unchanged)["Points"] == ["Change at stops"]


def test_a_change_in_denied_boardings_within_their_ranges_is_grey(seen):
    assert set(seen["files"][6]["layers"]["stops_diff"]["colours"]) & set(DIVERGING) == {DIVERGING[2]}


def test_routes_have_badges_and_a_style_in_the_feeds_colours(seen):
    assert set(seen["badges"]) == {"1", "Q", "Express"}
    assert "#ff0000" in seen["badge_colours"]
    assert "#ff0000" in seen["files"][0]["layers"]["segments"]["stored"]["Routes"]["colours"]


def test_waiting_is_drawn_together_with_the_distance_from_the_desired_time(seen):
    """From A, riders lose 168 / 36 minutes and 20 of 36 turn up. From 007 they lose 11, and all plan."""
    styles = seen["files"][0]["layers"]["places"]["stored"]
    for name, grades in (
        ("Waiting plus distance from the desired time", (1, 3)),
        ("Share who turn up", (2, 0)),
    ):
        assert set(styles[name]["colours"]) & set(PURPLES) == {PURPLES[grade] for grade in grades}
    change = seen["files"][2]["layers"]["origins_diff"]["stored"]
    assert DIVERGING[0] in change["Change in waiting plus distance from the desired time"]["colours"]


def test_select_link_opens_as_a_bundle_with_its_link_marked(seen):
    file = seen["files"][4]
    assert set(file["layers"]["selected_segments"]["colours"]) == {selection.CHOSEN, selection.BUNDLE}
    assert {selection.BOARDINGS, selection.ALIGHTINGS} <= set(file["layers"]["selected_stops"]["colours"])
    assert shown(file)["Lines (tick one)"] == ["Where the chosen riders ride"]


@pytest.mark.parametrize("name", [*LINES, "stops"])
def test_a_flat_profile_heads_every_legend_of_crowding(seen, name):
    for file, warned in ((seen["files"][0], False), (seen["files"][5], True)):
        for style in file["layers"][name]["stored"].values():
            assert style["legend"][0].startswith("WARNING: the demand is spread evenly") == warned


def test_labels_have_normal_weight_whichever_qt_reads_them(seen):
    """Qt 5 reads 400 as black, and Qt 6 reads 50 as thin. Both read a negative weight as normal."""
    assert seen["font_is_normal"] and labels.NORMAL_WEIGHT < 0


def test_markup_in_a_stop_name_stays_text(seen):
    assert seen["labels"] == [MARKUP, "Bridge", "Café"]
    assert not seen["labels_are_html"]
