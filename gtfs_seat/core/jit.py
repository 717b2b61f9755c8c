"""How kernels are compiled, cached and spread over threads.

Kernels allocate nothing: without numba's runtime, passing a tuple of arrays counts no references, which
is several times faster. They release the interpreter lock, and plain threads run them.
"""

import hashlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache

from gtfs_seat.core.compiler import InlineCompiler, KernelCompiler, with_wide_arguments

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

OUT_OF_ROOM = -1  # a kernel's answer when its output does not fit; the caller tries again with more

_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()

# Told whenever a kernel is missing from the cache, just before it is compiled, and whether it can be kept.
compile_listeners: list[Callable[[bool], None]] = []
_warm: set[object] = set()  # the tasks that have run in this process


class _PackageCache(FunctionCache):
    """numba's own cache misses a change to a callee in another file, so key it on the whole package."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _SOURCES, bool(numba.config.BOUNDSCHECK))  # type: ignore[attr-defined]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            _announce(kept=True)
        return found


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce(kept=False)


def _announce(kept: bool) -> None:
    for listener in list(compile_listeners):
        listener(kept)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk if there is a place for it."""
    compiled: Any = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    try:
        compiled._cache = _PackageCache(function)
    except RuntimeError:  # numba found no folder that it may write to
        compiled._cache = _NoCache()
    return with_wide_arguments(compiled)


def inline(function: F) -> F:
    """Compile a function that only kernels call."""
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": InlineCompiler}
    return with_wide_arguments(numba.njit(**options, **_OPTIONS)(function))


def interruptible(function: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
    """Run a library's long call aside, so that the main thread still hears Ctrl-C."""
    outcome: Future[T] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments, **keywords))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    while not wait([outcome], timeout=0.2).done:
        pass
    return outcome.result()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Runs independent tasks. Results come back in the tasks' order, however many threads there are."""

    def __init__(self, count: int | None = None) -> None:
        self.count = count or usable_cores()
        self._pool = ThreadPoolExecutor(self.count - 1) if self.count > 1 else None

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map(self, task: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        jobs = list(zip(*arguments, strict=True))
        waiting, results = deque(range(len(jobs))), {}

        def work() -> None:
            while True:
                try:
                    job = waiting.popleft()
                except IndexError:
                    return
                results[job] = task(*jobs[job])

        if jobs and task.__code__ not in _warm:
            # Only the main thread hears Ctrl-C, so it does the first job alone: that one may have to compile.
            results[waiting.popleft()] = task(*jobs[0])
            _warm.add(task.__code__)
        # The caller works too, which saves waking a thread twice for jobs that take a millisecond.
        helpers = [self._pool.submit(work) for _ in range(min(self.count, len(waiting)) - 1) if self._pool]
        try:
            work()
        finally:
            waiting.clear()
        for helper in helpers:
            helper.result()
        return [results[job] for job in range(len(jobs))]

    def split(self, task: Callable[[int, int], T], size: int, least: int = 2000) -> list[T]:
        """Run `task(first, end)` over ranges that cover `size` items, of at least `least` items each."""
        parts = min(2 * self.count, size // least)
        if parts < 2 or self.count == 1:
            return [task(0, size)]
        return self.in_parts(task, size, parts)

    def in_parts(self, task: Callable[[int, int], T], size: int, parts: int) -> list[T]:
        """Run `task(first, end)` over so many equal ranges that cover `size` items."""
        edges = np.linspace(0, size, parts + 1).astype(np.int64).tolist()
        return self.map(task, edges[:-1], edges[1:])
