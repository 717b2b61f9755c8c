"""Six scenarios on BART's morning peak, as one whole process with default settings, once compiled."""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measure import GTFS_SEAT, SHARED, run

TARGET_SECONDS = 25
BART = SHARED / "cases" / "bart"
PEAK = 'from = "06:00", to = "09:00"'
SCENARIOS = {
    "longer-trains": 'kind = "vehicle", route_id = "01", seats = 700, standing = 700',
    "every-5-minutes": f'kind = "headway", route_id = "01", {PEAK}, minutes = 5',
    "route-11-every-6": f'kind = "headway", route_id = "11", {PEAK}, minutes = 6',
    "fewer-seats": 'kind = "layout", remove_seats = 60, add_standing = 120',
    "faster": 'kind = "running_time", route_id = "01", factor = 0.95',
    "growth": 'kind = "demand", factor = 1.05',
}
MUST_CUT_STANDING = ("longer-trains", "every-5-minutes")


def study_text() -> str:
    files = {"feed": "gtfs.zip", "demand": "demand-am.csv.gz", "capacity": "capacity.csv"}
    lines = [f"{key} = {json.dumps(str(BART / name))}" for key, name in files.items()]
    lines.append("date = 2016-03-31")
    for name, edit in SCENARIOS.items():
        lines += ["[[scenario]]", f'name = "{name}"', f"edits = [{{ {edit} }}]"]
    return "\n".join(lines)


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        study, out = Path(scratch, "study.toml"), Path(scratch, "out")
        study.write_text(study_text(), encoding="utf-8")
        run([*GTFS_SEAT, "demo", "--out", Path(scratch, "compile")])
        measured = run([*GTFS_SEAT, "study", study, "--out", out])
        standing = pd.read_csv(out / "summary.csv").query("figure == 'standing_hours'").set_index("scenario")
    checks = {
        f"{len(SCENARIOS)} scenarios and the base: {measured.seconds:.1f} s, {measured.megabytes:,.0f} MB"
        f" (target: under {TARGET_SECONDS} s)": measured.seconds < TARGET_SECONDS,
        "every result converged": "NOT converge" not in " ".join(measured.output.split()),
    }
    for name in MUST_CUT_STANDING:
        row = standing.loc[name]
        figure = f"{name}: {row.change:+,.0f} of {row.base:,.0f} hours standing"
        checks[f"{figure} (target: a cut above the noise of {row.noise:,.0f})"] = row.verdict == "better"
    for text, met in checks.items():
        print(f"{'ok  ' if met else 'MISS'}  {text}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
