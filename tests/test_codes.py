"""Every problem in the inputs has a code, which is listed, explained in the manual, and never withdrawn."""

import ast
import re
from pathlib import Path

import pytest

from gtfs_seat.model.codes import CODES
from tests.manual import page

ROOT = Path(__file__).parents[1]
# Users' scripts test for these. Add to them at each release.
RELEASED = """
ambiguous bad_block bad_edit bad_layout bad_option bad_position bad_shape bad_strategy bad_time bad_transfer
bad_trip bad_value capacity_assumed cluster counts_inconsistent counts_undetermined counts_unmatched
demand_timing duplicate duplicate_run edit_side_effect encoding_guessed fare_not_charged file_too_new
file_unreadable file_unwritable flat_profile limits_unmet missing_column missing_extra missing_file
missing_value no_rows no_service not_comparable not_converged not_exported not_used out_of_reach overload
read_as repaired service_date service_gap stop_unserved time_zone too_large unknown_id unknown_key
unknown_place
"""
# An InputError takes a message, or issues that have their codes already. Those go by these words.
ISSUES = re.compile("issue|faults|errors|located")


def faults(source):
    """The line of each problem that is made without a code, or with one that is not listed."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            codes = [each.value for each in node.keywords if each.arg == "code"]
            name = ast.unparse(node.func).rpartition(".")[2]
            codes += node.args[5:] if name == "Issue" else []
            if not codes and (name == "Issue" or name == "InputError" and not _takes_issues(node)):
                yield node.lineno
        elif isinstance(node, ast.FunctionDef):
            defaults = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
            codes = [value for each, value in defaults if each.arg == "code"]
        else:
            continue
        if any(text not in CODES for code in codes for text in _literals(code)):
            yield node.lineno


def _takes_issues(call):
    first = call.args[0]
    if len(call.args) > 1 or call.keywords or isinstance(first, ast.Constant | ast.JoinedStr):
        return False
    return isinstance(first, ast.List | ast.Tuple | ast.ListComp | ast.GeneratorExp) or bool(
        ISSUES.search(ast.unparse(first))
    )


def _literals(node):
    if isinstance(node, ast.IfExp):
        return [*_literals(node.body), *_literals(node.orelse)]
    return [node.value] if isinstance(node, ast.Constant) else []


def test_every_problem_has_a_listed_code():
    files = [file for folder in ("gtfs_seat", "adapters") for file in (ROOT / folder).rglob("*.py")]
    files.remove(ROOT / "gtfs_seat" / "model" / "errors.py")
    found = [f"{file.relative_to(ROOT)}:{line}" for file in files for line in faults(file.read_text("utf-8"))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "is_fault"),
    [
        ('InputError("no")', True),
        ("InputError(message)", True),
        ('InputError(f"{issue}")', True),
        ('Issue("warning", text, file)', True),
        ('log.add(text, code="bad_time" if late else "bad_vlaue")', True),
        ('def warn(text, *, code=""): ...', True),
        ('InputError("no", code="bad_value")', False),
        ('Issue("warning", text, file, line, column, code)', False),
        ("InputError(reader.issues)", False),
    ],
)
def test_the_search_finds_what_it_should(source, is_fault):
    assert bool(list(faults(source))) == is_fault


def test_released_codes_stay():
    assert set(RELEASED.split()) <= set(CODES)


def test_the_manual_explains_each_code():
    assert dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", page("problem-codes"), re.MULTILINE)) == CODES
