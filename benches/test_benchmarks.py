"""The same comparisons under pytest-benchmark: ``pytest benches``. Each group's table gives its ratios.

NumPy runs a twentieth of the periods.
"""

import fairinv as fi
import pytest
from workloads import WORKLOADS


@pytest.mark.parametrize("engine", ["fairinv", "numba", "numpy"])
@pytest.mark.parametrize("name", WORKLOADS)
def test_simulation(benchmark, name, engine):
    workload = WORKLOADS[name]
    benchmark.group = name
    rounds = {"rounds": 1} if engine == "numpy" else {"rounds": 3, "warmup_rounds": 1}
    result = benchmark.pedantic(getattr(workload, engine), **rounds)
    if engine == "numpy":
        workload.check_numpy(result)
    else:
        workload.check_numba(result if engine == "numba" else workload.numba())


@pytest.mark.parametrize("name", ["normal", "poisson_exponential"])
def test_solving_the_whole_grid(benchmark, name):
    benchmark.group = name
    result = benchmark.pedantic(fi.solve_grid, [getattr(fi.paper, name)], rounds=2)
    assert (result.inefficiency_error <= 1e-4 * result.inefficiency).all()


@pytest.mark.parametrize("capacity", [100, 1000])
def test_solving_at_ten_times_the_capacity(benchmark, capacity):
    benchmark.group = "solver by capacity"
    result = benchmark.pedantic(fi.solve_grid, [fi.paper.normal, capacity], rounds=2)
    assert (result.inefficiency > 0).all()
