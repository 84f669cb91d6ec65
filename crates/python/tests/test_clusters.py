import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import backreach
from backreach import Problem

FIXED = {"tsp": 4, "brsp": "uniform:3"}


@pytest.fixture(scope="module")
def problem():
    return Problem.example("ground_robot").replace(horizon=4)


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        yield client


def assert_same_sets(result, problem, settings=FIXED):
    local = backreach.run(problem, **settings)
    assert len(local.steps[0].cells) > 1
    assert result.fingerprint == local.fingerprint
    for step, expected in zip(result.steps, local.steps, strict=True):
        assert (step.bounds, step.cells) == (expected.bounds, expected.cells)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_standard_executors_give_the_local_sets(problem, pool):
    backreach.run(problem)  # A forked worker must not wait for threads that only its parent has.
    with pool(2) as executor:
        for settings in (FIXED, {"tsp": 3, "brsp": "guided:4", "set": "rotated", "threads": 2}):
            assert_same_sets(
                backreach.run(problem, executor=executor, parts=5, **settings), problem, settings
            )


def test_dask_gives_the_local_sets(problem, client):
    for executor in (client.get_executor(), client):
        assert_same_sets(backreach.run(problem, executor=executor, **FIXED), problem)


def test_a_split_refinement_reaches_the_gap(problem, client):
    result = backreach.run(problem, executor=client.get_executor(), parts=4, tsp=2, gap=0.01)
    for step, local in zip(result.steps, backreach.run(problem).steps, strict=True):
        assert step.gap <= 0.01
        if len(local.witnesses):
            assert ((step.bounds.lower <= local.witnesses) & (local.witnesses <= step.bounds.upper)).all()


def test_a_worker_killed_mid_run_loses_nothing(problem, client, tmp_path):
    marker = tmp_path / "killed"

    def die_once(function, task):
        part = function(task)
        if task.index == 5 and not marker.exists():
            marker.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return part

    class Killing(Executor):
        def submit(self, function, task):
            return client.get_executor().submit(die_once, function, task)

    assert_same_sets(backreach.run(problem, executor=Killing(), parts=16, **FIXED), problem)
    assert int(marker.read_text()) not in client.run(os.getpid).values()


def test_a_merge_fails_unless_it_has_each_part(problem, client):
    parts = client.gather([client.submit(task) for task in backreach.split(problem, 4, **FIXED)])
    assert_same_sets(backreach.merge(reversed(parts)), problem)
    foreign = backreach.split(problem, 4, tsp=4, brsp="none")[3]()
    for faulty in (
        [],
        parts[:3],
        parts[1:],
        [*parts[:3], parts[0]],
        [*parts[:3], foreign],
        [*parts[:3], parts[3][:-9]],
    ):
        with pytest.raises(ValueError, match="part"):
            backreach.merge(faulty)


def test_a_failed_task_fails_the_run(problem):
    class Failing(ThreadPoolExecutor):
        def submit(self, function, task):
            return super().submit(lambda: 1 / 0 if task.index == 2 else function(task))

    with Failing(2) as executor, pytest.raises(ZeroDivisionError):
        backreach.run(problem, executor=executor, **FIXED)


def test_a_part_is_not_a_result(problem, tmp_path):
    (tmp_path / "part").write_bytes(backreach.split(problem, 4, **FIXED)[0]())
    with pytest.raises(ValueError, match="merge all the parts"):
        backreach.Result.load(tmp_path / "part")


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_run_that_is_given_up_leaves_an_equal_run_alone(problem, client, wrapped):
    dask = client.get_executor() if wrapped else client
    submitted, given_up = threading.Event(), threading.Event()

    class Waiting(Executor):
        def submit(self, function, task):
            future = dask.submit(function, task)
            if task.index == task.count - 1:
                submitted.set()
                given_up.wait()
            return future

    class Interrupted(Executor):
        def submit(self, function, task):
            if task.index == task.count - 1:
                raise InterruptedError
            return dask.submit(function, task)

    with ThreadPoolExecutor(1) as thread:
        patient = thread.submit(backreach.run, problem, executor=Waiting(), **FIXED)
        try:
            assert submitted.wait(60)
            with pytest.raises(InterruptedError):
                backreach.run(problem, executor=Interrupted(), **FIXED)
            # The scheduler has seen the cancellations once it has answered a later request.
            client.submit(os.getpid, pure=False).result()
        finally:
            given_up.set()
        assert_same_sets(patient.result(), problem)


def test_a_shared_run_has_the_local_estimate(problem):
    with ThreadPoolExecutor(2) as executor:
        shared = backreach.run(problem, executor=executor, samples=500, **FIXED)
    local = backreach.run(problem, samples=500, **FIXED)
    assert shared.steps[0].estimate.hits == local.steps[0].estimate.hits > 0
