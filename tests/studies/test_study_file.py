"""Reading a study: names, sweeps, paths and faults."""

import pytest

import gtfs_seat as gs
from gtfs_seat.workflows.study_inputs import StudyInputs

TOP = 'feed = "gtfs"\ndemand = "in\\\\demand.csv"\n'


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_text(text, encoding=encoding)
        return StudyInputs(tmp_path / "study.toml").study

    return read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file(read, tmp_path, encoding):
    study = read(
        TOP + '[[scenario]]\nname = "été 2"\nedits = [{ kind = "feed", feed = "next.zip" }]', encoding
    )
    assert study.inputs == {"feed": tmp_path / "gtfs", "demand": tmp_path / "in" / "demand.csv"}
    assert study.scenario("été 2").edits[0].feed == tmp_path / "next.zip"


def test_a_sweep_expands_into_every_combination(read):
    study = read(
        TOP
        + """
        [[sweep]]
        name = "every-{minutes}"
        values = { minutes = { from = 4, to = 12, step = 2 }, train = ["short", "long", "very long"] }
        edits = [{ kind = "headway", minutes = "{minutes}" }, { kind = "vehicle", vehicle = "{train}" }]
        """
    )
    assert len(study.scenarios) == 15
    assert [each.name for each in study.scenarios[2:4]] == ["every-4-very_long", "every-6-short"]
    headway, vehicle = study.scenario("every-12-long").edits
    assert (headway.minutes, vehicle.vehicle) == (12, "long")


def test_values_become_safe_and_distinct_names(read):
    sweep = '[[sweep]]\nname = "s"\nvalues = { m = [-1.5, 1.5], t = ["07:30"] }\n'
    study = read(TOP + sweep + 'edits = [{ kind = "shift", minutes = "{m}", from = "{t}" }]')
    assert [each.name for each in study.scenarios] == ["s-minus1.5-0730", "s-1.5-0730"]


@pytest.mark.parametrize(
    "name",
    [
        "base",
        "BASE",
        "a-diff",
        "A-Diff",
        "../up",
        "a/b",
        "a\\\\b",
        "a:b",
        "a?",
        "nul",
        "COM1.x",
        "dot.",
        "=1",
        "x" * 200,
    ],
)
def test_a_name_must_be_safe_as_a_files(read, name):
    with pytest.raises(gs.InputError, match="study's own|file's name"):
        read(f'{TOP}[[scenario]]\nname = "{name}"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[scenario]]\nname = "A"\n[[scenario]]\nname = "a"', "two scenarios are named"),
        ("format_version = 2", "Upgrade gtfs-seat"),
        ('capacty = "c.csv"', 'line 3: capacty is not known in a study. Did you mean "capacity"?'),
        ("load_standard = 0", "must be more than 0"),
        ('[scenario]\nname = "a"', "in double brackets"),
        ('[[scenario]]\nname = "a"\nedit = []', 'Did you mean "edits"'),
        ("[[scenario]]\nedits = []", "scenario 1: name is missing"),
        (
            '[[scenario]]\nname = "a"\n[[scenario]]\nname = "b"\nedits = [{}]',
            'line 5: scenario "b": edit 1: kind',
        ),
        (
            '[[scenario]]\nname = "a"\nedits = [{ kind = "cancel" }, { kind = "feed", date = 2026-01-01 }]',
            "come first",
        ),
        ('[[sweep]]\nname = "a"\nvalues = { m = [1] }\nedits = []', "no edit uses m"),
        (
            '[[sweep]]\nname = "a"\nvalues = { m = [1] }\nedits = [{ minutes = "{n}" }]',
            "not among the values",
        ),
        ('[[sweep]]\nname = "a"\nvalues = { m = { from = 1, to = 1e9 } }', "under 2,000 steps"),
        ("[vehicles]\nlong = { seats = 1 }", 'vehicle "long": standing is missing'),
        ("zones = 3", "line 3: zones is 3, but must be the name of a file"),
        ("set = 3", "must list settings"),
        ('zones = "C:\\users\\zones.csv"', "line 3: this is not valid TOML. Write paths with /"),
        ('zones = "data\\new.csv"', "Write paths with /"),
        ("edits = [{ from = 7:00 }]", "Put times in quotes"),
        ("edits = [{ from = 25:00:00 }]", "Put times in quotes"),
        ("edits = [{ route_id = 01 }]", "Put ids in quotes"),
        ('edits = [{ kind = "shift",\nminutes = 3 }]', "on one line"),
        ("date = ", "line 3|not valid TOML"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(gs.InputError, match="study.toml") as error:
        read(TOP + text)
    assert any(part in str(error.value) for part in message.split("|"))


def test_every_fault_is_listed_at_once(read):
    with pytest.raises(gs.InputError) as error:
        read('dates = 1\n[[scenario]]\nname = "a"\nedits = [{ kind = "shift" }, { kind = "headway" }]')
    assert len(error.value.issues) == 5
