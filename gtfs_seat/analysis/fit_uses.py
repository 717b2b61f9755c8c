"""Whether a count was used to estimate a demand, so that a fit is never passed off as a test.

An estimated table names its counts in the column `fitted_to`, which reaches the result's facts.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gtfs_seat.model.counts import AT_GATES, FITTED, HELD_OUT, INDEPENDENT, UNSURE, Counts

FACT = "fitted_to"
_MARK = re.compile(
    r"(?P<measures>[a-z+]+)(?: (?P<first>[\d-]{10})/(?P<last>[\d-]{10}))? #(?P<fingerprint>\w+)"
    r"(?: held out (?P<percent>\d+(?:\.\d+)?)%)?"
)


def fitted_to(counts: Counts, percent: float, earlier: str = "") -> str:
    """The mark for a demand fitted to these counts, after the `earlier` mark of its prior."""
    marks = [
        each.measures
        + f" {each.first_date}/{each.last_date}" * bool(each.first_date)
        + f" #{each.fingerprint}"
        + f" held out {percent:g}%" * (percent > 0)
        for each in counts.sources.itertuples()
    ]
    return "; ".join(dict.fromkeys(filter(None, [*earlier.split("; "), *marks])))


def held_out(table: pd.DataFrame, percent: float) -> np.ndarray:
    """Whole runs, or a place's counts of one period. Their ids pick them, so they are always the same."""
    units = table[["run_id", "route_id", "direction_id", "place", "to_place", "start"]]
    draw = pd.util.hash_pandas_object(units.fillna(-1), index=False).to_numpy() % 10_000
    return draw < percent * 100


def uses(counts: Counts, facts: Mapping[str, str]) -> np.ndarray:
    """For each count, how it stands to the demand of the result that has these facts."""
    text = facts.get(FACT, "")
    marks = [mark.groupdict("") for mark in _MARK.finditer(text)]
    use = np.full(len(counts.table), INDEPENDENT, object)
    for source in counts.sources.itertuples():
        own = (counts.table["source"] == source.Index).to_numpy()
        same = [float(mark["percent"] or 0) for mark in marks if mark["fingerprint"] == source.fingerprint]
        if source.sha256 == facts.get("profile_sha256"):
            use[own] = FITTED
        elif same:
            use[own] = np.where(held_out(counts.table[own], min(same)), HELD_OUT, FITTED)
        elif (text and not marks) or any(_may_overlap(mark, source._asdict()) for mark in marks):
            use[own] = UNSURE
    return use


def _may_overlap(mark: Mapping[str, str], source: Mapping[str, str]) -> bool:
    """Other numbers may be a cut or a sum of the same counts, unless they are of other days or counters."""
    counters = [{name in AT_GATES for name in each["measures"].split("+")} for each in (mark, source)]
    apart = (
        mark["first"]
        and source["first_date"]
        and (mark["last"] < source["first_date"] or source["last_date"] < mark["first"])
    )
    return bool(counters[0] & counters[1]) and not apart
