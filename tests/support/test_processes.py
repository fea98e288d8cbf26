"""Ctrl-C, threads, forks and clusters."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import fairinv as fi
import psutil
import pytest
from helpers import assert_same, need_dask_cluster
from scipy import stats

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")
RUN = partial(fi.run_grid, None, [10, 20, 30], [0, 0.2], horizon=5000, replications=12)


def python(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, check=True, **options
    )


@posix
@pytest.mark.parametrize(
    "call",
    [
        lambda: fi.run_grid(None, 20, 0.1, horizon=10**13, replications=1),
        lambda: fi.run_grid(fi.paper.food_bank, horizon=10**12),
        lambda: fi.run_grid(fi.Model(stats.logistic(5), fi.Poisson(5)), horizon=10**12),
        lambda: fi.solve_grid(fi.Model(stats.pareto(2.5), fi.Poisson(5)), range(3000, 6000), 0.05),
        lambda: fi.estimate_grid(None, 100, 0.2, rtol=1e-4, budget=10**14),
        lambda: fi.optimize(fi.paper.food_bank, 50, 0.1, horizon=10**12),
        lambda: fi.frontier(fi.paper.seasonal, 20_000, [delta / 1e6 for delta in range(1, 1000)]),
    ],
)
def test_ctrl_c_stops_the_work_and_leaves_the_interpreter_usable(call):
    sent = []
    timer = threading.Timer(1, lambda: (sent.append(time.monotonic()), os.kill(os.getpid(), signal.SIGINT)))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
    assert time.monotonic() - sent[0] < 0.5
    time.sleep(0.2)
    busy = time.process_time()
    time.sleep(0.2)
    assert time.process_time() - busy < 0.05
    assert RUN().inefficiency[0, 0] > 0


@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix), "spawn"])
def test_a_pool_after_a_run_in_the_parent(method):
    calls = [RUN, partial(fi.solve_grid, None, [5, 10], 0.1)]
    expected = [call() for call in calls]
    with multiprocessing.get_context(method).Pool(2) as pool:
        for job, result in zip([pool.apply_async(call) for call in calls], expected, strict=True):
            assert_same(job.get(60), result)


def test_several_python_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        for seed, result in enumerate(pool.map(lambda seed: RUN(seed=seed), range(8))):
            assert_same(result, RUN(seed=seed))


def test_one_thread_means_one_busy_thread():
    def seconds():
        return {thread.id: thread.user_time for thread in psutil.Process().threads()}

    before, during = seconds(), {}
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(fi.run_grid, threads=1, horizon=50_000)
        while not job.done():
            during |= seconds()
            time.sleep(0.05)
    used = sorted(spent - before.get(thread, 0) for thread, spent in during.items())
    assert used[-1] > 4 * used[-2]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_the_default_follows_cpu_affinity():
    code = "import os, fairinv; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
    code += "print(fairinv.build_info()['threads'])"
    assert python(code).stdout == "1\n"


def test_importing_loads_nothing_heavier_than_numpy_and_a_short_run_prints_nothing():
    done = python(
        "import sys, fairinv; fairinv.run_grid();"
        "print({'scipy', 'pandas', 'matplotlib', 'tqdm'} & set(sys.modules))"
    )
    assert (done.stdout, done.stderr) == ("set()\n", "")


def test_a_long_run_in_a_terminal_shows_a_bar(capsys, monkeypatch):
    def slow(t, stock, *_):
        time.sleep(0.05)
        return 1

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    RUN()
    assert capsys.readouterr().err == ""
    fi.run_grid(None, 10, policies=fi.Custom(slow), horizon=25, replications=1)
    assert "simulating" in capsys.readouterr().err


def check_executor(executor):
    for call in (
        RUN,
        partial(RUN, replications=1),
        partial(fi.run_grid, fi.paper.food_bank, [20, 40], [0, 0.1], horizon=300),
        partial(fi.solve_grid, None, [5, 10], [0, 0.1, 0.2]),
        partial(fi.estimate_grid, None, [10, 40], 0.3, rtol=0.2),
    ):
        assert_same(call(executor=executor), call())


@pytest.mark.parametrize(
    "kind",
    [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))],
)
def test_an_executor_gives_the_same_bits(kind):
    with kind(2) as executor:
        check_executor(executor)


def test_a_dask_cluster_gives_the_same_bits_even_if_a_worker_is_stopped():
    need_dask_cluster()
    from dask.distributed import Client, LocalCluster

    long_run = partial(fi.run_grid, horizon=60_000)
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        check_executor(client)
        address, pid = client.run(os.getpid).popitem()
        with ThreadPoolExecutor(1) as pool:
            job = pool.submit(long_run, executor=client)
            while not client.processing().get(address) and not job.done():
                time.sleep(0.01)
            assert not job.done()
            psutil.Process(pid).kill()
            assert_same(job.result(120), long_run())
