"""A made-up line A, B, C, D with a kilometre and five minutes between its stops."""

import pytest

import gtfs_seat as gs
from gtfs_seat.model.clock import short_clock
from gtfs_seat.workflows.inputs import read_inputs, usable
from tests.feeds import DATE, write_gtfs


class Line:
    def __init__(self, folder):
        self.folder = folder

    def feed(self, starts=(420, 480, 540), back=False, name="feed", **more):
        """Trips are named R/0, R/1 and so on. `starts` are minutes. With `back`, S/0... run the other way."""
        ways = {"R": "ABCD"} | ({"S": "DCBA"} if back else {})
        trips = {
            f"{way}/{number}": ", ".join(
                f"{stop} {short_clock(60 * (start + 5 * at))}" for at, stop in enumerate(stops)
            )
            for way, stops in ways.items()
            for number, start in enumerate(starts)
        }
        fields = {
            trip: {"route_id": "R", "direction_id": int(trip[0] == "S"), "trip_short_name": 100 + n}
            for n, trip in enumerate(trips)
        }
        self.path = write_gtfs(self.folder / name, trips, trip_fields=fields, **more)
        return self.path

    def file(self, text, name="counts.csv"):
        path = self.folder / name
        path.write_text(
            "\n".join(line.strip() for line in text.strip().splitlines()) + "\n", encoding="utf-8"
        )
        return path

    def options(self, counts, **more):
        capacity = self.file("seats,standing\n50,250", "capacity.csv")
        counts = self.file(counts) if isinstance(counts, str) else counts
        return {
            "set": {"solver.sample_size": 4000},
            "counts": counts,
            "capacity": capacity,
            "date": DATE,
            **more,
        }

    def read(self, counts, **more):
        """The problem with its clean counts, and no demand yet."""
        return usable(read_inputs(self.path, **self.options(counts, **more)))

    def estimate(self, counts, **more):
        return gs.estimate(self.path, **self.options(counts, **more))

    def by_run(self, runs, ons=(30, 10, 0, 0), offs=(0, 0, 20, 20)):
        """Counts of these runs, each with its factor on the ons and offs."""
        rows = [
            f"R/{run},{stop},{on * factor},{off * factor}"
            for run, factor in runs.items()
            for stop, on, off in zip("ABCD", ons, offs, strict=True)
        ]
        return "\n".join(["trip_id,stop_id,boardings,alightings", *rows])


@pytest.fixture
def line(tmp_path):
    line = Line(tmp_path)
    line.feed()
    return line
