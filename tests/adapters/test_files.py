import os
import subprocess
import sys
from subprocess import PIPE

import pytest

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.model.errors import InputError
from tests.held_open import hold_open


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out.gpkg").write_text("old")
    return tmp_path / "out.gpkg"


def test_the_new_file_appears_at_the_end_without_the_old_journal(old):
    old.with_name("out.gpkg-wal").write_text("stale")
    with replacing(old) as draft:
        draft.write_text("new")
        assert (draft.name, old.read_text()) == (old.name, "old")
    assert (old.read_text(), os.listdir(old.parent)) == ("new", [old.name])


def test_an_interrupt_leaves_the_old_file_and_nothing_else(old):
    with pytest.raises(KeyboardInterrupt), replacing(old) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert (old.read_text(), os.listdir(old.parent)) == ("old", [old.name])


def test_a_file_held_by_another_program_is_explained(old, monkeypatch):
    def locked(*paths):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(InputError, match="open in QGIS"), replacing(old) as draft:
        draft.write_text("new")
    assert (old.read_text(), os.listdir(old.parent)) == ("old", [old.name])


def test_outputs_that_are_refused(old, tmp_path):
    (tmp_path / "stops.txt").touch()
    for path, inputs, words in [
        (tmp_path, [], "is a folder"),
        (old / "below.gpkg", [], "cannot be written"),
        (old, [None, tmp_path / ".." / tmp_path.name / old.name], "one of the inputs"),
        (tmp_path / "stops.txt", [tmp_path], "one of the inputs"),
    ]:
        with pytest.raises(InputError, match=words):
            check_writable(path, inputs)


def test_checking_changes_no_file(old):
    check_writable(old, [old.parent, old.with_name("absent")])
    assert (old.read_text(), os.listdir(old.parent)) == ("old", [old.name])


def test_a_file_that_can_be_written_but_not_replaced_is_found_beforehand(old, monkeypatch):
    hold_open(monkeypatch, old)
    with pytest.raises(InputError, match="open in QGIS") as refused:
        check_writable(old)
    assert refused.value.issues[0].code == "file_unwritable"
    assert (old.read_text(), os.listdir(old.parent)) == ("old", [old.name])


def test_a_killed_writers_draft_is_cleared_but_not_a_live_ones(old):
    script = f"""if True:
        import sys
        from gtfs_seat.adapters.files import replacing

        with replacing({str(old.with_name("other.csv"))!r}) as draft:
            draft.write_text("half")
            print("writing", flush=True)
            sys.stdin.read()
    """
    (old.parent / ".gtfs-seat-notes").mkdir()
    (old.parent / ".gtfs-seat-notes" / "mine.txt").touch()
    with subprocess.Popen([sys.executable, "-c", script], stdin=PIPE, stdout=PIPE) as child:
        assert child.stdout.readline().strip() == b"writing"
        check_writable(old)
        assert [path.read_text() for path in old.parent.glob(".gtfs-seat-*/other.csv")] == ["half"]
        child.kill()
    check_writable(old)
    assert sorted(os.listdir(old.parent)) == [".gtfs-seat-notes", old.name]
