"""Dates as people and spreadsheets write them."""

import datetime
import re

from gtfs_seat.model.clock import plain, split_stamp
from gtfs_seat.model.errors import InputError

_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_DATE_FORMS = (
    *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)


def possible_dates(text: str) -> set[datetime.date]:
    """Every date that the text could mean: two for 01/02/2024, and none if it is no date."""
    day = split_stamp(text)[0] or plain(text)
    dates = set()
    if re.fullmatch(r"[3-6]\d{4}", day):
        return {_EXCEL_EPOCH + datetime.timedelta(int(day))}
    for form in _DATE_FORMS:
        try:
            dates.add(datetime.datetime.strptime(day, form).date())
        except ValueError:
            continue
    return dates


def option_date(value: object, option: str) -> datetime.date:
    dates = possible_dates(str(value))
    if len(dates) != 1:
        raise InputError(f"{option} {value} is not a date. Write it as YYYY-MM-DD.", code="bad_time")
    return dates.pop()
