"""The part of the plugin that needs no QGIS, with small Python programs in place of the command."""

import ast
import configparser
import sys
import zipfile

import pytest

import gtfs_seat
from qgis_plugin import command
from qgis_plugin.build_zip import build


class Feedback:
    def __init__(self, cancel_at=None):
        self.info, self.warnings, self.percents, self.cancel_at = [], [], [], cancel_at
        self.pushInfo, self.pushWarning = self.info.append, self.warnings.append
        self.pushConsoleInfo, self.setProgress = self.info.append, self.percents.append

    def isCanceled(self):
        return self.cancel_at in self.info


def program(stderr, then=""):
    return [sys.executable, "-c", f"import sys, time\nprint({stderr!r}, file=sys.stderr, flush=True)\n{then}"]


def test_progress_follows_the_gap_and_never_goes_back():
    gaps = "".join(f"iteration 1  gap {gap}  0.1 s\n" for gap in ("1.00e-01", "nan", "5.00e-01", "0.00e+00"))
    feedback = Feedback()
    command.run(program(f"{gaps}warning: 駅 is far", "print('Café')"), feedback)
    assert feedback.info[-1] == "Café"
    assert feedback.percents == pytest.approx([35, 35, 95, 100])
    assert feedback.warnings == ["駅 is far"]


@pytest.mark.parametrize(
    ("stderr", "status", "message"),
    [
        ("error: one\ninfo: aside\nerror: two", 2, "Please put this right and run again:\none\ntwo"),
        ("Traceback\nMemoryError", 1, "gtfs-seat stopped with status 1:\nMemoryError"),
    ],
)
def test_failures_are_put_in_plain_words(stderr, status, message):
    with pytest.raises(command.CommandError) as caught:
        command.run(program(stderr, f"sys.exit({status})"), Feedback())
    assert str(caught.value) == message


@pytest.mark.parametrize("first", ["pass", "import signal; signal.signal(signal.SIGTERM, signal.SIG_IGN)"])
def test_cancel_ends_a_silent_program_even_if_it_resists(monkeypatch, first):
    monkeypatch.setattr(command, "SECONDS_TO_STOP", 0.2)
    silent = program(
        "", f"{first}\nprint('ready', file=sys.stderr, flush=True)\ntime.sleep(60)\nprint('late')"
    )
    started, start = [], command._start
    monkeypatch.setattr(command, "_start", lambda words: started.append(start(words)) or started[0])
    command.run(silent, Feedback(cancel_at="ready"))
    assert started[0].returncode not in (None, 0)


def test_qgis_own_variables_are_dropped():
    given = {"PATH": "a", "PythonHome": "b", "GDAL_DATA": "c", "PROJ_LIB": "d", "PROJECT": "e"}
    assert command.clean_environment(given) == {"PATH": "a", "PROJECT": "e", "PYTHONIOENCODING": "utf-8"}


def test_options_keep_windows_paths():
    assert command.split_options(r'--vehicles "C:\my data\#1.csv" --set a=1') == [
        "--vehicles",
        r"C:\my data\#1.csv",
        "--set",
        "a=1",
    ]
    with pytest.raises(command.CommandError, match="quotation mark"):
        command.split_options('--sheet "Peak')


def test_the_command_is_found_by_setting_or_in_a_usual_place(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE", "PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(command.CommandError, match="was not found. Install it"):
        command.find("")
    file_name = "Scripts/gtfs-seat.exe" if sys.platform == "win32" else "bin/gtfs-seat"
    installed = tmp_path / "gtfs-seat" / ".venv" / file_name
    installed.parent.mkdir(parents=True)
    installed.touch(mode=0o755)
    for setting in ("", installed, f'"{installed}"', tmp_path / "gtfs-seat"):
        assert command.find(str(setting)) == str(installed)


def test_the_zip_has_this_version_and_parses_on_old_pythons(tmp_path):
    with zipfile.ZipFile(build(tmp_path)) as archive:
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("gtfs_seat_qgis/metadata.txt").decode())
        sources = [archive.read(name) for name in archive.namelist() if name.endswith(".py")]
    assert metadata["general"]["version"] == gtfs_seat.__version__
    assert [ast.parse(source, feature_version=(3, 8)) for source in sources]
