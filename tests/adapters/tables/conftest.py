import pytest

from gtfs_seat.inputs import load_problem
from gtfs_seat.model.errors import InputError
from tests.feeds import DATE, write_gtfs

TRIPS = {
    "red/1": "A 07:00, B 07:10, C 07:20",
    "red/2": "A 08:00, B 08:10, C 08:20",
    "red/3": "C 24:30, B 24:40, A 24:50",
    "blue/1": "B 08:15, D 08:30",
}
DEMAND = "origin,destination,trips,depart_from,depart_to\nA,C,5,07:00,08:00\n"


class Case:
    """Loads a small feed with tables given as text, bytes, paths or frames."""

    def __init__(self, folder):
        self.folder = folder
        self.feed = None

    def with_feed(self, trips=TRIPS, **fields):
        self.feed = write_gtfs(self.folder / "feed", trips, **fields)
        return self

    def load(self, demand=DEMAND, **options):
        options["demand"] = demand
        for name in ("demand", "capacity", "zones", "connectors", "vehicles", "fares"):
            if isinstance(content := options.get(name), str | bytes):
                options[name] = self.folder / f"{name}.csv"
                options[name].write_bytes(content.encode() if isinstance(content, str) else content)
        return load_problem(self.feed or self.with_feed().feed, **{"date": DATE} | options)

    def rows(self, demand, **options):
        """The demand as (origin, destination, trips, "arrive" or "depart", start hour, end hour)."""
        return [
            (
                r.origin,
                r.destination,
                r.trips,
                "arrive" if r.arrive else "depart",
                r.start / 3600,
                r.end / 3600,
            )
            for r in self.load(demand, **options).demand.itertuples()
        ]

    def errors(self, demand=DEMAND, **options):
        with pytest.raises(InputError) as caught:
            self.load(demand, **options)
        return [issue for issue in caught.value.issues if issue.severity == "error"]

    def error(self, demand=DEMAND, **options):
        return "\n".join(map(str, self.errors(demand, **options)))

    @staticmethod
    def warnings(problem):
        return "\n".join(str(issue) for issue in problem.issues if issue.severity == "warning")

    @staticmethod
    def capacities(problem):
        """(seats, standing, assumed) by trip."""
        return {
            r.trip_id: (r.seats, r.standing, r.capacity_assumed) for r in problem.timetable.runs.itertuples()
        }


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)
