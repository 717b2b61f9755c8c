"""Plans a few minutes from a given one. Lines that fit each other can gain by moving together."""

from collections.abc import Iterator

from gtfs_seat.optimisation.lines import KEEP, Line, Lines, Move, Plan, part, replaced
from gtfs_seat.optimisation.options import Options

# With more lines than this, one alone is left to the estimate, which has already tried it.
FEW_LINES = 12


def nudged(lines: Lines, options: Options, plan: Plan, steps: tuple[int, ...]) -> Iterator[Plan]:
    changed = [line for line in lines.lines if set(part(plan, line.cells)) != {KEEP}]
    groups = [lines.lines, changed]
    if len(lines.lines) <= FEW_LINES:
        groups += [*lines.routes.values(), *([line] for line in lines.lines)]
    for group in groups:
        for minutes in steps:
            other = plan
            for line in group:
                other = replaced(other, line.cells, _later(lines, options, line, plan, minutes))
            yield other


def _later(lines: Lines, options: Options, line: Line, plan: Plan, minutes: int) -> Plan:
    """The line's moves so much later, or as they are if that is not allowed."""
    present = part(plan, line.cells)
    moves = tuple(
        Move(move.headway, (move.minute + minutes) % move.headway)
        if move.headway
        else Move(0, move.minute + minutes)
        for move in present
    )
    for cells, move in lines.changes(line.cells, moves):
        if not (
            lines.fills(cells, move, options) if move.headway else lines.can_shift(line, cells, move.minute)
        ):
            return present
    retimes = "departures" in options.change or all(move.headway for move in present)
    return moves if retimes and not any(move.extras for move in present) else present
