import os

import pytest

from gtfs_seat.adapters.files import check_writable, replacing
from gtfs_seat.model.errors import InputError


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
