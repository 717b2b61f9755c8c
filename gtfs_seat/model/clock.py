"""Clock times of the service day, as text."""


def clock(seconds: float) -> str:
    """HH:MM:SS, passing 24:00 after midnight, with a minus sign before the day starts."""
    minutes, second = divmod(abs(round(seconds)), 60)
    return f"{'-' if round(seconds) < 0 else ''}{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"
