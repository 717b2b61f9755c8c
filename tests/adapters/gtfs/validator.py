"""An outside opinion on a feed."""

import gtfs_guru

from tests.feeds import DATE


def errors(path, date=DATE):
    return {notice.code for notice in gtfs_guru.validate(str(path), date=date).errors()}
