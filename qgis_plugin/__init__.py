"""A Processing provider for QGIS that runs the installed gtfs-seat command.

It runs in QGIS's own Python, which may be as old as 3.8, and imports nothing of gtfs_seat.
"""


def classFactory(iface: object) -> object:
    from .provider import Plugin

    return Plugin()
