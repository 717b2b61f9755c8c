import pytest

from gtfs_seat.adapters.gtfs import read_timetable
from gtfs_seat.model.errors import InputError
from gtfs_seat.workflows import inputs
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
        for name in ("demand", "capacity", "zones", "connectors", "vehicles", "fares", "aliases", "profile"):
            if isinstance(content := options.get(name), str | bytes):
                options[name] = self.folder / f"{name}.csv"
                options[name].write_bytes(content.encode() if isinstance(content, str) else content)
        return inputs.load_problem(self.feed, **{"date": DATE} | options)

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


@pytest.fixture(scope="session")
def usual_feed(tmp_path_factory):
    return read_timetable(write_gtfs(tmp_path_factory.mktemp("usual") / "feed", TRIPS), DATE)


@pytest.fixture
def case(tmp_path, monkeypatch, usual_feed):
    """Most tests leave the feed as it is, so it is read only once."""
    monkeypatch.setattr(
        inputs,
        "read_timetable",
        lambda feed, *rest, **more: read_timetable(feed, *rest, **more) if feed else usual_feed,
    )
    return Case(tmp_path)
