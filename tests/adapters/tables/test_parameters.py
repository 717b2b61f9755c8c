import re
from pathlib import Path

import pytest

from gtfs_seat.adapters.tables.parameters import read_parameters
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.parameters import Parameters

TOML = '# coût\n[cost]\nwait = 2.5\ncrowding_per = "segment"\n\n[solver]\ngap = 1e-4\n'


def saved(folder, text, encoding="utf-8"):
    (folder / "params.toml").write_bytes(text.encode(encoding))
    return folder / "params.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text", [TOML, TOML.replace("\n", "\r\n"), TOML.replace(" = ", "\xa0= "), TOML.upper()]
)
def test_a_file_however_it_is_saved(tmp_path, text, encoding):
    found = read_parameters(saved(tmp_path, text, encoding))
    assert (found.cost.wait, found.cost.crowding_per, found.solver.gap) == (2.5, "segment", 1e-4)
    assert found.cost.walk == 2


def test_settings_come_after_the_file_and_keep_its_other_values(tmp_path):
    found = read_parameters(
        saved(tmp_path, TOML), ["cost.wait=3", "solver.method='msa'", "solver.max_iterations = 7"]
    )
    assert (found.cost.wait, found.cost.crowding_per) == (3, "segment")
    assert (found.solver.gap, found.solver.method, found.solver.max_iterations) == (1e-4, "msa", 7)


def test_a_mapping_by_section_or_with_dots():
    found = read_parameters({"time": {"delta": 0.5}, "walk.speed": 60})
    assert (found.time.delta, found.walk.speed) == (0.5, 60)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("cost.wiat=1", "Did you mean cost.wait?"),
        ("gap=1", "Did you mean solver.gap?"),
        ("cost.wait=-1", "must be at least 0"),
        ("cost.wait=1,5", "must be a number"),
        ("cost.wait=nan", "must be a number"),
        ("solver.max_iterations=1.5", "must be a whole number"),
        ("seats.model=x", "'stimulus', 'equal' or 'blind'"),
        ("solver.gap", "has no value"),
    ],
)
def test_a_bad_setting_says_what_is_needed(setting, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_parameters(None, setting)


def test_every_fault_in_a_file_is_listed_with_its_line(tmp_path):
    with pytest.raises(InputError) as caught:
        read_parameters(saved(tmp_path, "[cost]\nwait = true\n[solver]\ngapp = 1\n"))
    assert [issue.line for issue in caught.value.issues] == [2, 4]
    with pytest.raises(InputError, match="line 3: this is not valid TOML"):
        read_parameters(saved(tmp_path, TOML.replace("2.5", "2,5")))


def test_the_manual_gives_every_parameter_and_its_default():
    manual = (Path(__file__).parents[3] / "docs" / "parameters.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+\.\w+)` \| `?([^ `]+)`? \|", manual, re.MULTILINE))
    assert set(listed) == {
        f"{section}.{key}" for section, keys in Parameters().model_dump().items() for key in keys
    }
    assert read_parameters({key: re.sub("^none$", "", text) for key, text in listed.items()}) == Parameters()


def test_a_guessed_encoding_is_reported(case, tmp_path):
    (tmp_path / "params.toml").write_bytes("# Zürich\n[cost]\nwait = 3\n".encode("cp1252"))
    assert "params.toml, line 1: not UTF-8" in case.warnings(case.load(params=tmp_path / "params.toml"))
