"""Studies on a real Dask scheduler with two worker processes, all on loopback."""

import pickle
import subprocess
import sys
from contextlib import ExitStack
from threading import Thread

import pytest

import gtfs_seat as gs
from gtfs_seat.adapters.studies import cluster
from gtfs_seat.scenarios.jobs import Job
from tests.studies.toys import SCENARIOS, assert_same_study, write_study

distributed = pytest.importorskip("distributed")
LOOPBACK = "127.0.0.1"
PATIENCE_SECONDS = 300

# Once a file named "hold" is in its folder, a worker says which job it has begun, and stalls there.
WORKER = f"""
import asyncio, os, sys, time
from distributed import Worker
from gtfs_seat.adapters.studies import cluster

run_job = cluster.run_job

def watched(job, threads):
    if os.path.exists("hold") and job.name != "base":
        print(job.name, flush=True)
        time.sleep({PATIENCE_SECONDS})
    return run_job(job, threads)

async def serve():
    here = {{"host": "{LOOPBACK}", "dashboard": False, "dashboard_address": "{LOOPBACK}:0"}}
    async with Worker(sys.argv[1], nthreads=1, local_directory=".", death_timeout=60, **here) as worker:
        await worker.finished()

cluster.run_job = watched
asyncio.run(serve())
"""


@pytest.fixture
def scheduler():
    quiet = {
        "host": LOOPBACK,
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": f"{LOOPBACK}:0", "dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **quiet) as started:
        yield started


@pytest.fixture
def dask(scheduler, tmp_path):
    """The scheduler's address, and each worker's process and folder."""
    with ExitStack() as stack:
        workers = []
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            command = [sys.executable, "-c", WORKER, scheduler.scheduler_address]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path / name, stdout=subprocess.PIPE)
            )
            stack.callback(process.kill)
            workers.append((process, tmp_path / name))
        with distributed.Client(scheduler.scheduler_address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
        yield scheduler.scheduler_address, workers


def test_a_study_on_a_cluster_equals_the_local_one_also_if_a_worker_is_killed(dask, line_study, tmp_path):
    address, [(victim, its_folder), _] = dask
    file, local = line_study
    gs.run_study(file, tmp_path / "cluster", scheduler=address, threads=1)
    assert_same_study(tmp_path / "cluster", local)

    interrupted = []

    def kill_at_work():
        interrupted.append(victim.stdout.readline().decode().strip())
        victim.kill()

    (its_folder / "hold").touch()
    killer = Thread(target=kill_at_work, daemon=True)
    killer.start()
    gs.run_study(file, tmp_path / "survivor", scheduler=address, threads=1)
    assert interrupted and interrupted[0] in SCENARIOS
    assert_same_study(tmp_path / "survivor", local)


def test_losing_the_scheduler_is_said_in_plain_words(scheduler, tmp_path, monkeypatch, caplog):
    def stop_it(step):
        if "no workers" in step.message:
            scheduler.close()

    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 5)
    with pytest.raises(gs.GtfsSeatError, match="lost the Dask scheduler"):
        gs.run_study(
            write_study(tmp_path, {}),
            tmp_path / "out",
            scheduler=scheduler.scheduler_address,
            progress=stop_it,
        )
    assert not [
        record for record in caplog.records if record.name == "distributed.client" and record.exc_info
    ]


@pytest.mark.parametrize(("version", "found"), [("0.0", gs.__version__), (gs.__version__, "another build")])
def test_a_worker_with_other_code_refuses_the_job(version, found):
    assert f"a worker has {found}" in cluster.work(Job("any", None, 0, 1.25), None, version, "other").failure


def test_without_dask_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gs.GtfsSeatError, match=r"pip install .dask\[distributed\]"):
        gs.run_study(write_study(tmp_path, {}), tmp_path / "out", scheduler="unused")


def test_a_fault_on_a_worker_comes_back_with_its_traceback():
    done = cluster.work(Job("no problem", None, 0, 1.25), None, gs.__version__, cluster.program())
    assert "in solve" in pickle.loads(pickle.dumps(done)).traceback
