"""Counts and lists inside a sentence."""

from collections.abc import Iterable


def counted(count: float | str, noun: str, plural: str = "") -> str:
    """Such as "1 run" or "2,400 riders". A count that is already text is kept as it is."""
    if not isinstance(count, str):
        count = f"{count:,.2f}".rstrip("0").removesuffix(".") if count < 100 else f"{count:,.0f}"
    return f"{count} {noun if count in ('1', 'less than 1') else plural or noun + 's'}"


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
