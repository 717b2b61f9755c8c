"""Whether the best found holds up in a study, and how to say so."""

from dataclasses import dataclass

import pandas as pd

from gtfs_seat.analysis.text import amount
from gtfs_seat.model.wording import counted
from gtfs_seat.optimisation.found import Found
from gtfs_seat.optimisation.options import Options


@dataclass(frozen=True)
class Outcome:
    """The hours of `cost` today, those that the best `found` gains, and the solver's `noise` in that gain."""

    found: Found
    options: Options
    cost: float
    gain: float
    noise: float
    lost: float

    @classmethod
    def of(cls, found: Found, figures: pd.DataFrame, options: Options) -> "Outcome":
        """`figures` are those of a study whose one scenario is the best found."""
        cost, lost = (figures[figures.figure == name].iloc[0] for name in ("cost_hours", "lost_riders"))
        really_lost = float(lost.change) * (cost.verdict == "riders lost")
        return cls(found, options, float(cost.base), 0.0 - float(cost.change), float(cost.noise), really_lost)

    @property
    def holds(self) -> bool:
        """Where today's timetable breaks a limit, keeping it is no choice, whatever the best found costs."""
        is_better = self.gain > self.noise and not self.lost
        return bool(self.found.edits) and (is_better or self.found.forced)

    def sentences(self) -> list[str]:
        change = f"{amount(abs(self.gain))} hours of generalised cost ({abs(self.gain) / self.cost:.1%})"
        measured = (
            "This comes from a fresh solve, on a sample of riders that the search never saw. "
            f"The solver's noise is {amount(self.noise)} hours."
        )
        found = []
        if self.found.forced:
            found.append("Today's timetable breaks the limits that were set, so it has to change.")
        if self.holds:
            edits, verb = counted(len(self.found.edits), "edit"), "saves riders" if self.gain > 0 else "adds"
            found += [f"The best timetable found has {edits}, and {verb} {change}.", measured]
        else:
            found.append(
                "Nothing found beats today's timetable by more than the noise, so no change is proposed."
            )
        if self.found.edits and self.lost:
            found.append(
                f"In the fresh solve, the best found left {counted(self.lost, 'rider')} without a journey."
            )
        if not self.found.finished:
            found.append(
                f"The search stopped at its time limit of {counted(self.options.max_minutes, 'minute')}, "
                "so another computer may find another timetable. Run it again to search on from here."
            )
        return found + self.found.notes
