"""Tables of counts, by trip and stop, by route and period, by gate or by link."""

import datetime
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gtfs_seat.adapters.counts import days, layouts, matching, standards
from gtfs_seat.adapters.counts.averaging import daily_means
from gtfs_seat.adapters.counts.layouts import other, with_columns
from gtfs_seat.adapters.counts.matching import Network
from gtfs_seat.adapters.counts.standards import FeedFile
from gtfs_seat.adapters.gtfs.columns import WEEKDAYS
from gtfs_seat.adapters.tables.columns import COUNTS, Schema, plain
from gtfs_seat.adapters.tables.reader import Reader
from gtfs_seat.adapters.tables.table import LARGEST_NUMBER, Table
from gtfs_seat.adapters.tables.timing import Timing
from gtfs_seat.model.counts import AT_GATES, COLUMNS, MEASURES, ON_BOARD, Counts
from gtfs_seat.model.errors import InputError
from gtfs_seat.model.timetable import empty_table
from gtfs_seat.model.wording import counted

# Riders who pass a gate at an instant are counted in intervals of this length.
_GATE_SECONDS = 900
_CALENDAR = Schema("calendar", dict.fromkeys(("service_id", *WEEKDAYS), ""))


@dataclass
class CountsReader:
    """Reads counts for the network's date. `only_date` takes one day in place of all of its kind.

    `scope` says which runs the network has, for the message about counts that match none.
    """

    network: Network
    reader: Reader
    timing: Timing
    only_date: datetime.date | None = None
    calendar: bytes = b""
    scope: str = ""
    _pairs: list[pd.DataFrame] = field(default_factory=list)

    def read(self, sources: Sequence[object]) -> Counts:
        """Each source is a path, a DataFrame, a folder of GTFS-ride or TIDES tables, or a feed's file."""
        files = [file for source in sources for file in standards.files_in(source)]
        tables = []
        for number, file in enumerate(files):
            key = f"counts_{number + 1}" if number else COUNTS.name
            tables += [(table, title, file, key) for table, title in self._open(file, key)]
        performed = [table for table, *_ in tables if standards.is_trips_performed(table)]
        tables = [each for each in tables if not standards.is_trips_performed(each[0])]
        on_board = any("boardings" in table for table, *_ in tables)
        parts, places = [], []
        about: list[dict[str, str]] = []
        for table, title, file, key in tables:
            if (
                other(table, "boarding_1") is not None
                and not performed
                and (path := standards.beside(file, "trips_performed"))
            ):
                performed = [self.reader.read_text(path.read_bytes(), str(path), COUNTS)]
            riders = standards.is_rider_trip(table)
            table = self._ordinary(table, title, performed, file)
            rows, stops = self._counts(table, riders)
            # Beside counters on board, a list of riders is a sample that says only where they go.
            if not (riders and on_board):
                parts.append(rows.assign(source=len(about)))
                places.append(stops)
                about.append(_about(table) | {"sha256": self.reader.facts[f"{key}_sha256"]})
        if not parts:
            raise InputError("trips_performed holds no counts. Give stop_visits too.", code="no_rows")
        return Counts(
            _typed(parts, "table"),
            _typed(places, "places").drop_duplicates(ignore_index=True),
            _typed([pd.DataFrame(about)], "sources"),
            _typed(self._pairs, "pairs"),
        )

    def _open(self, source: object, key: str) -> list[tuple[Table, str]]:
        """The file's name and hash are noted under the `key`."""
        noted = replace(COUNTS, name=key)
        if isinstance(source, FeedFile):
            self.reader.record(noted, source.label, source.data)
            table = self.reader.read_text(source.data, source.label, COUNTS)
            if source.feed:
                ids = [name for name in ("stop_id", "trip_id", "route_id") if name in table]
                own = {name: self._of_feed(source.feed, table, name) for name in ids}
                table = with_columns(table, {}, **own)
            return [(table, "")]
        first = {name: value for name, value in self.reader.facts.items() if name.startswith(COUNTS.name)}
        tables = layouts.count_tables(self.reader.load(source, COUNTS), source, self.reader)
        facts = self.reader.facts
        facts |= {key + end: facts[COUNTS.name + end] for end in ("", "_sha256")} | first
        return tables

    def _of_feed(self, feed: str, table: Table, name: str) -> pd.Series:
        """In a region, an id that is in several feeds has its feed's name before it."""
        timetable = self.network.timetable
        known = {"stop_id": timetable.stops, "trip_id": timetable.runs, "route_id": timetable.routes}[name][
            name
        ]
        qualified = f"{feed}:" + table.text(name)
        return qualified.where(qualified.isin(known), table.text(name))

    @property
    def _date(self) -> datetime.date:
        return self.only_date or self.network.timetable.date

    def _ordinary(self, table: Table, title: str, performed: list[Table], source: object) -> Table:
        """The rows of the days wanted, in the columns of `COUNTS`."""
        if standards.is_rider_trip(table):
            table = standards.from_rider_trip(table)
        elif standards.is_ridership(table):
            table = standards.from_ridership(table, self._calendar(source), days.like_days(self._date))
        else:
            table = standards.from_board_alight(standards.from_stop_visits(table, performed))
        table = layouts.in_rows(layouts.links_in_from_and_to(table), title, self.timing)
        if not {"stop_id", "from_stop_id", "trip_id", "trip_start", "route_id", "days"} & set(table.cells):
            table.need("stop_id")
        if "from_stop_id" in table or "to_stop_id" in table and "stop_id" not in table:
            table.need("from_stop_id", "to_stop_id")
        values = [name for name in (*MEASURES, "stop_sequence") if name in table]
        table = with_columns(
            table, {}, **{name: table.text(name).replace(standards.NOT_COUNTED, "") for name in values}
        )
        table = days.without_stamps(table, self.network.timetable.timezone, self.timing.day_starts)
        table = days.of_like_days(table, self._date, self.only_date is not None)
        table = table.where(table.filled(*MEASURES))
        if not len(table):
            raise InputError(
                "there are no counts in this table for the day. Check it.", table.file, code="no_rows"
            )
        if (seasons := table.text("season").nunique()) > 1:
            message = (
                f"the counts of {seasons} seasons were averaged. Keep the rows of one, if that is not wanted."
            )
            table.note("warning", message, name="season", code="read_as")
        return table

    def _calendar(self, source: object) -> pd.DataFrame:
        data = self.calendar
        if isinstance(source, FeedFile) and (source.calendar or source.feed):
            data = source.calendar
        if path := standards.beside(source, "calendar"):
            data = path.read_bytes()
        cells = self.reader.read_text(data, "calendar.txt", _CALENDAR).cells
        return cells.drop_duplicates("service_id").set_index("service_id")

    def _counts(self, table: Table, riders: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table's part of `Counts.table` and of `Counts.places`."""
        values = _values(table)
        rows, places = self._located(table)
        table.stop_on_errors()
        rows = rows.assign(**values, line=table.cells.index, rest=_other_cells(table))
        known = rows[["place", "to_place", "route_id", "direction_id", "run", "call"]].notna().all(axis=1)
        wanted = ~(rows["start"] < 0)
        self._report_matches(table, rows[wanted], known[wanted])
        rows = self._by_ids(rows[known & wanted].copy(), table.filled("arriving")[known & wanted])
        if riders:
            self._note_pairs(rows)
            rows = pd.concat([rows, self._empty_calls(rows)], ignore_index=True)
        at_gates = [name for name in AT_GATES if name in rows]
        parts = [rows.drop(columns=at_gates)] if set(ON_BOARD) & set(rows) else []
        if at_gates:
            # A gate does not know which route its riders take.
            anywhere = rows.assign(run_id="", stop_sequence=-1, route_id="", direction_id=-1)
            parts.append(anywhere.drop(columns=[name for name in ON_BOARD if name in rows]))
        by_spot = bool(at_gates) or "to_stop_id" in table
        return pd.concat([daily_means(table, part, riders) for part in parts]), places[
            places["exact"] | by_spot
        ]

    def _located(self, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Where and when each row is. NaN marks what is unknown, and -1 or "" what is not given."""
        network = self.network
        rows, places = matching.match_places(table, network)
        on_board = table.filled(*ON_BOARD)
        on_run = table.filled("trip_id", "trip_start") & on_board
        rows["day"] = (
            table.text("date") + table.text("day_type") + table.text("season") + table.text("span")
        ).array
        rows["dated"] = table.filled("date")
        rows["sequence"] = table.numbers("stop_sequence", required=False)
        by_route = on_board & ~on_run
        routes = network.routes.match(table.where(on_board), "route_id") | {"": ""}
        network.routes.column(
            replace(table, issues=table.issues if by_route.any() else []).where(by_route),
            "route_id",
            "Its counts are not used.",
        )
        rows["route_id"] = table.text("route_id").map(routes).astype("str").where(on_board, "").array
        rows["direction_id"] = -1.0
        if "direction_id" in table and "to_stop_id" not in table and by_route.any():
            found = matching.match_directions(table.where(by_route), rows[by_route], places, network)
            rows.loc[by_route, "direction_id"] = found
        rows["run"] = matching.match_runs(table, rows, places, network) if on_run.any() else -1.0
        rows["route_id"] = rows["route_id"].mask(on_run, "")
        # Only the time tells the runs of a trip in frequencies.txt apart.
        repeated = network.runs["trip_id"][network.runs["trip_id"].duplicated()]
        by_time = rows["run"].isna().to_numpy() & table.text("trip_id").isin(repeated).to_numpy()
        start, end = days.read_periods(days.timed_rows(table, ~on_run | by_time), self.timing)
        rows["start"], rows["end"] = (np.where(on_run & ~by_time, np.nan, each) for each in (start, end))
        at_stop = (rows["place"] != "") | rows["sequence"].notna()
        rows["call"] = np.where(on_run & at_stop, matching.match_calls(rows, places, network), -1)
        instant = ((rows["start"] == rows["end"]) & (rows["start"] >= 0)).to_numpy() | by_time & (start >= 0)
        if (at := instant & on_board).any():
            asked = rows[at].assign(trip_id=table.text("trip_id").array[at])
            rows.loc[at, "call"] = matching.nearest_calls(asked, places, network)
            rows.loc[at, ["run", "start", "end"]] = -1.0, np.nan, np.nan
        at = instant & ~on_board
        rows.loc[at, "start"] = rows["start"][at] // _GATE_SECONDS * _GATE_SECONDS
        rows.loc[at, "end"] = rows["start"][at] + _GATE_SECONDS
        placed = table.filled("load", *AT_GATES)
        name = next((name for name in ("load", *AT_GATES) if name in table), "")
        table.flag(
            placed & ~at_stop.to_numpy(),
            name,
            "this needs a stop. Give one in stop_id.",
            code="missing_value",
        )
        return rows, places

    def _report_matches(self, table: Table, rows: pd.DataFrame, known: pd.Series) -> None:
        day = f"on {self.network.timetable.date}{self.scope}"
        lost = np.zeros(len(table), bool)
        lost[rows.index[rows["run"].isna()]] = True
        name = "trip_id" if "trip_id" in table else "trip_start"
        table.flag(
            lost,
            name,
            f"no one run {day} is the trip {{}}. Its counts are not used.",
            "warning",
            code="counts_unmatched",
        )
        lost[:] = False
        lost[rows.index[rows["run"].notna() & rows["place"].notna() & rows["call"].isna()]] = True
        name = next(
            name for name in ("from_stop_id", "stop_id", "stop_sequence", "") if name in table or not name
        )
        table.flag(
            lost,
            name,
            "the run counted does not call at {}. The row is not used.",
            "warning",
            code="counts_unmatched",
        )
        measure = next(name for name in ("boardings", "entries", *MEASURES) if name in rows)
        if not known.any():
            message = (
                f"no count matches a stop and run {day}. Check that the counts are for this feed and date"
            )
            table.note(
                "error",
                f"{message}, and give --aliases for your own names of stops.",
                code="counts_unmatched",
            )
            table.stop_on_errors()
        left = rows[measure][~known].sum() / (rows[measure].sum() or 1)
        matched = f"{int(known.sum()):,} of {counted(len(rows), 'row')} matched the timetable."
        if known.all():
            table.note("info", matched, code="read_as")
        else:
            table.note(
                "warning",
                f"{matched} The others, with {left:.1%} of the {measure}, are left out.",
                code="counts_unmatched",
            )

    def _by_ids(self, rows: pd.DataFrame, arriving: np.ndarray) -> pd.DataFrame:
        """The rows with their run's ids. A load on arrival becomes the load on leaving the stop before."""
        timetable = self.network.timetable
        run_of = timetable.calls["run"].to_numpy()
        if (arriving := arriving & (rows["call"] >= 0).to_numpy()).any():
            earlier = rows[arriving].assign(call=rows["call"] - 1)
            earlier = earlier.drop(columns=[name for name in MEASURES if name != "load" and name in rows])
            call = earlier["call"].to_numpy(np.int64)
            loads = earlier[(call >= 0) & (run_of[call] == run_of[call + 1])]
            rows = rows.assign(load=rows["load"].mask(arriving))
            moved = rows[["call", "day"]].merge(
                loads.groupby(["call", "day"])["load"].mean().reset_index(), "left"
            )
            rows["load"] = rows["load"].fillna(pd.Series(moved["load"].to_numpy(), rows.index))
        call = rows["call"].to_numpy(np.int64)
        at_call = call >= 0
        run = np.where(at_call, run_of[call], rows["run"]).astype(np.int64)
        stop = timetable.stops["stop_id"].array.take(timetable.calls["stop"].to_numpy()[call])
        return rows.assign(
            run_id=pd.Series(timetable.runs["run_id"].array.take(run), rows.index).where(run >= 0, ""),
            stop_sequence=np.where(at_call, timetable.calls["stop_sequence"].to_numpy()[call], -1),
            route_id=rows["route_id"].where(run < 0, ""),
            direction_id=rows["direction_id"].where(run < 0, -1),
            stop_id=rows["place"].mask(at_call, pd.Series(stop, rows.index)),
            place=rows["place"].mask(at_call, ""),
            to_place=rows["to_place"].mask(at_call, ""),
        )

    def _note_pairs(self, rows: pd.DataFrame) -> None:
        """Each rider has two rows on one line, the boarding first."""
        ends = (
            rows[rows["line"].duplicated(keep=False)]
            .groupby("line")["stop_id"]
            .agg(origin="first", destination="last")
        )
        self._pairs.append(ends.value_counts().rename("riders").reset_index())

    def _empty_calls(self, rows: pd.DataFrame) -> pd.DataFrame:
        """On the routes that a list of riders covers, the stops and runs that it lacks had nobody."""
        calls = self.network.calls
        routes = calls["route_id"][calls["run_id"].isin(rows["run_id"].unique())]
        calls = calls.loc[calls["route_id"].isin(routes.unique()), ["run_id", "stop_sequence"]]
        blank = {"route_id": "", "direction_id": -1, "place": "", "to_place": "", "line": 0}
        return calls.assign(**blank, boardings=0.0, alightings=0.0, day=rows["day"].iloc[0])


def _values(table: Table) -> dict[str, np.ndarray]:
    """Each measure for one day. Counters write a negative number where they failed."""
    values = {}
    for name in [name for name in MEASURES if name in table]:
        riders = table.numbers(
            name, required=False, least=-LARGEST_NUMBER if table.text(name).str.startswith("-").any() else 0
        )
        table.flag(riders < 0, name, "{} is negative, so it was taken as not counted.", "warning")
        served = (
            other(table, "number_service_days")
            if plain(table.headers.get(name, "")).startswith("total")
            else None
        )
        if served is not None or "days" in table:
            over = (
                table if served is None else with_columns(table, {"days": "number_service_days"}, days=served)
            )
            riders = riders / over.numbers("days", least=1)
        values[name] = np.where(riders < 0, np.nan, riders)
    return values


def _other_cells(table: Table) -> np.ndarray:
    """A number that tells rows apart by the cells that are not part of their place and period."""
    cells = table.unused.loc[table.cells.index].set_axis(range(table.unused.shape[1]), axis=1)
    cells = cells.assign(time=table.text("time").array, route=table.text("route_id").array)
    return pd.util.hash_pandas_object(cells, index=False).to_numpy()


def _about(table: Table) -> dict[str, str]:
    measures = [name for name in MEASURES if table.filled(name).any()]
    quiet = replace(table, issues=[])
    numbers = np.concatenate([np.sort(each[each > 0]) for each in _values(quiet).values()])
    dates = sorted(set(table.text("date").unique()) - {""}) or [""]
    return {
        "file": table.file,
        "fingerprint": hashlib.sha256(numbers.round(3).tobytes()).hexdigest()[:8],
        "measures": "+".join(measures),
        "first_date": dates[0],
        "last_date": dates[-1],
    }


def _typed(parts: list[pd.DataFrame], name: str) -> pd.DataFrame:
    columns = COLUMNS[name]
    return pd.concat(
        [part[list(columns)] for part in parts or [empty_table(columns)]], ignore_index=True
    ).astype(columns)
