"""The size of the report on `city`, and how long it takes to open in headless Chromium with no network.

python benchmarks/report_size.py [--result city.gpkg]
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from cases import CITY
from measure import GTFS_SEAT, run

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.browser import chromium, opened

MOST_MEGABYTES = 15
MOST_SECONDS = 5
OPENINGS = 3


def seconds_to_open(report: Path) -> float:
    """From a new tab until every chart is on screen, in a new browser so that nothing is cached."""
    with chromium() as browser:
        began = time.perf_counter()
        with opened(browser, report) as page:
            page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--result", type=Path, help="a result of city to use, in place of assigning it")
    given = parser.parse_args().result
    with tempfile.TemporaryDirectory() as folder:
        result, report = given or Path(folder, "city.gpkg"), Path(folder, "city.html")
        if not given:
            run([*GTFS_SEAT, "assign", *CITY.arguments(), "--out", result])
        writing = run([*GTFS_SEAT, "report", result, f"--out={report}"])
        megabytes = report.stat().st_size / 1e6
        seconds = statistics.median(seconds_to_open(report) for _ in range(OPENINGS))
    print(f"city's report is written in {writing.seconds:.1f} s and {writing.megabytes:,.0f} MB of memory")
    print(f"size     {megabytes:5.1f} MB  (target: under {MOST_MEGABYTES} MB)")
    print(f"opens in {seconds:5.1f} s   (target: under {MOST_SECONDS} s; median of {OPENINGS})")
    return int(megabytes >= MOST_MEGABYTES or seconds >= MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
