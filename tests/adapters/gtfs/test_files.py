import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from gtfs_seat.adapters.gtfs import limits
from tests.adapters.gtfs.reading import LINE, only_error, read, refusal, schedule
from tests.feeds import DATE, write_gtfs


@pytest.fixture
def folder(tmp_path):
    return write_gtfs(tmp_path / "feed", LINE)


def zipped(folder, *patterns):
    path = folder.with_suffix(".zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for pattern in patterns:
            for file in sorted(folder.iterdir()):
                archive.writestr(pattern(file.name), file.read_bytes())
    return path


@pytest.mark.parametrize(
    "patterns",
    [
        [str],
        [str.upper],
        ["gtfs/2026/{}".format],
        ["a\\{}".format],
        ["a/{}".format, "__MACOSX/a/._{}".format],
        [str, "old/{}".format],
    ],
)
def test_a_zip_is_read_wherever_its_feed_lies(folder, patterns):
    assert schedule(read(zipped(folder, *patterns)).timetable) == LINE


def test_a_folder_may_hold_the_feed_in_a_sub_folder(folder):
    assert schedule(read(str(folder.parent)).timetable) == LINE


def test_two_feeds_in_one_zip_are_named(folder):
    assert "(bus, rail)" in only_error(zipped(folder, "bus/{}".format, "rail/{}".format)).message


def test_a_file_that_is_in_a_zip_twice_is_refused(folder):
    assert "agency.txt twice" in only_error(zipped(folder, str, str.upper)).message


def test_a_zip_of_zips_says_what_to_give(folder):
    assert "such as agency.txt.zip" in only_error(zipped(folder, "{}.zip".format)).message


def test_every_missing_file_is_named_at_once(tmp_path):
    error = refusal(write_gtfs(tmp_path / "feed", LINE, calendar=None, stop_times=None, stops=None))
    assert {issue.file for issue in error.issues} == {"feed/stop_times.txt", "feed/calendar.txt"}


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("https://feeds.invalid/gtfs.zip", "not downloaded"),
        ("no-such.zip", "no such file"),
        (7, "not int"),
        ([], "No feed"),
    ],
)
def test_what_is_not_a_feed_is_refused(source, words):
    assert words in only_error(source).message


def test_a_cut_off_zip_is_refused(folder):
    path = zipped(folder, str)
    path.write_bytes(path.read_bytes()[:-40])
    assert "Download it again" in only_error(path).message


def test_a_zip_whose_contents_changed_is_refused(folder):
    path = folder.with_suffix(".zip")
    with zipfile.ZipFile(path, "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    path.write_bytes(path.read_bytes().replace(b"08:10:00", b"08:11:00"))
    assert only_error(path).file == "feed.zip/stop_times.txt"


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("MAX_FILE_BYTES", 100, "bytes unzipped"),
        ("MAX_FEED_BYTES", 300, "bytes unzipped"),
        ("MAX_ROWS", 2, "more than 2 rows"),
        ("MAX_COLUMNS", 9, "more than 9 columns"),
        ("MAX_CALLS", 2, "3 stop times"),
    ],
)
def test_limits_are_kept(folder, monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    assert words in str(refusal(zipped(folder, str)))


def test_the_hash_follows_the_contents_alone(folder, tmp_path):
    digest = read(folder).facts["feed_sha256"]
    assert read(shutil.copytree(folder, tmp_path / "copy")).facts["feed_sha256"] == digest
    write_gtfs(folder, {"t1": "A 08:00, B 08:10, C 08:21"})
    assert read(folder).facts["feed_sha256"] != digest


def test_extension_files_are_handed_on(tmp_path):
    (files,) = read(write_gtfs(tmp_path / "feed", LINE, trips_ft="trip_id\nt1\n")).feeds
    assert files.read("trips_ft.txt") == b"trip_id\nt1\n"
    assert not files.has("vehicles_ft.txt")


def test_a_gtfs_kit_feed_gives_the_same_timetable_as_its_files(shared):
    import gtfs_kit

    path = shared / "feeds" / "gtfs-sample.zip"
    expected = read(path, "2007-06-05").timetable
    found = read(gtfs_kit.read_feed(path, dist_units="km"), "2007-06-05").timetable
    for name in ("stops", "routes", "runs", "calls"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name))


def test_reading_files_does_not_import_gtfs_kit(folder):
    script = (
        "import sys; from gtfs_seat.adapters.gtfs import read_timetable; "
        f"read_timetable(sys.argv[1], '{DATE}'); print('gtfs_kit' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, folder], text=True).strip() == "False"
