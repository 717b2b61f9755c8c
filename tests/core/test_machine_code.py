import platform
import re

import numba
import pytest

from gtfs_seat.assignment.setup import set_up
from gtfs_seat.core.chances import empty_chances
from gtfs_seat.core.compiler import KernelCompiler
from gtfs_seat.core.jit import Threads
from gtfs_seat.core.scan import new_values, scan
from gtfs_seat.core.timeline import build_timeline, lay_out
from tests.random_networks import problem_of, random_world

PACKED = {
    "x86_64": [r"\bv?addpd\b", r"\bv?minpd\b"],
    "aarch64": [r"\bfadd\s+v\d+\.2d", r"\b(fcmgt|fmin\w*)\s+v\d+\.2d"],
}


def test_the_scan_adds_and_compares_whole_vectors():
    if platform.machine() not in PACKED or platform.system() != "Linux":
        pytest.skip("this test reads only Linux's assembly for x86-64 and ARM")
    core_input = set_up(problem_of(*random_world(0)), Threads(1)).core_input
    net, chances = core_input.supply.net, empty_chances(core_input.supply.net)
    line = build_timeline(net, lay_out(net), chances, Threads(1))
    arguments = net, chances, line, core_input.groups.demand.targets[:8], 0, 2**20, new_values(net)
    # Code from the cache cannot be inspected.
    fresh = numba.jit(pipeline_class=KernelCompiler, **scan.targetoptions)(scan.py_func)
    fresh.compile(tuple(map(numba.typeof, arguments)))
    (assembly,) = fresh.inspect_asm().values()
    for instruction in PACKED[platform.machine()]:
        assert len(re.findall(instruction, assembly)) >= 5, instruction
