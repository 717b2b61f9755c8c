"""One family of errors, and the record of a problem found in the inputs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "info"]


@dataclass(frozen=True)
class Issue:
    """A problem in the inputs. The message says what is wrong, and the fix or what was done about it.

    `code` names the kind of problem, from `CODES`. It stays the same in later releases, as messages may not.
    """

    severity: Severity
    message: str
    file: str = ""
    line: int | None = None
    column: str = ""
    code: str = ""

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        column = f"column {self.column}" if self.column else ""
        place = ", ".join(part for part in (self.file, line, column) if part)
        return f"{place}: {self.message}" if place else self.message


class GtfsSeatError(Exception):
    """Anything that the user can put right. The command line prints it and exits with status 2."""


class InputError(GtfsSeatError):
    """Bad input. `issues` lists every fault that was found."""

    def __init__(
        self,
        problem: str | Iterable[Issue],
        file: str = "",
        line: int | None = None,
        column: str = "",
        *,
        code: str = "",
    ) -> None:
        self.issues = (
            (Issue("error", problem, file, line, column, code),)
            if isinstance(problem, str)
            else tuple(problem)
        )
        super().__init__("\n".join(map(str, self.issues)))

    def __reduce__(self) -> tuple[type, tuple[tuple[Issue, ...]]]:
        return type(self), (self.issues,)
