"""The tutorial is run as it is written."""

from pathlib import Path

import gtfs_seat as gs
from tests.manual import blocks, page


def test_from_counts_to_a_what_if(follow):
    printed = ""
    for language, code in blocks(page("tutorial")):
        if language == "toml":
            Path("longer-trains.toml").write_text(code, encoding="utf-8")
        printed += follow(language, code)
    for words in (
        "rows matched",
        "3 weekdays",
        "had no counts",
        "Against held out counts",
        "rides, not journeys",
    ):
        assert words in printed
    assert set(gs.read_fit("fit.gpkg").counts["use"]) == {"fitted"}
    assert all(Path(name).exists() for name in ("today.html", "fit.html", "what-if/report.html"))

    # The counts were drawn from the demo's own assignment, so the estimate should come back to it.
    true, today, longer = (
        gs.read_result(f"{name}.gpkg") for name in ("demo", "today", "what-if/longer-trains")
    )
    keys = ["route_id", "from_stop_id", "to_stop_id"]
    true_loads, loads = (each.segments.set_index(keys)["load"] for each in (true, today))
    assert (loads - true_loads).abs().sum() < 0.1 * true_loads.sum()
    assert longer.totals()["standing_hours"] < 0.8 * today.totals()["standing_hours"]
