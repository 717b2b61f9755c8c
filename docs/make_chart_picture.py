"""Photograph the heat map of the demo's report, in headless Chromium:

gtfs-seat demo
python docs/make_chart_picture.py gtfs-seat-demo/demo.html docs/images/chart.png
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.browser import chromium, opened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("report", type=Path)
    parser.add_argument("picture", type=Path)
    options = parser.parse_args()
    with chromium() as browser, opened(browser, options.report.resolve()) as page:
        # The route picker would stick to the top of the window, over the chart.
        style = ".sticks { position: static !important } figure { padding: 1px 16px 12px }"
        page.add_style_tag(content=style)
        page.evaluate("dispatchEvent(new Event('resize'))")
        page.locator("figure:has(#heat-map)").screenshot(path=options.picture)


if __name__ == "__main__":
    main()
