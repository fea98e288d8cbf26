"""What fairinv may not assume of the machine, the shell and the libraries around it."""

import csv
import io
import os
import subprocess
import sys

import fairinv as fi
import matplotlib
import pytest
from fairinv._cli import main
from fairinv._support.memory import left_in_control_groups
from matplotlib.figure import Figure

linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits and devices")
GRID = ["grid", "--capacities", "10", "--deltas", "0", "--horizon", "10"]


def python(*arguments, **options):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([sys.executable, *arguments], text=True, env=environment, **options)


def two_foods(first):
    return fi.MultiModel({first: fi.Poisson(5), "rice": fi.Poisson(5)}, {"all": fi.Poisson(5)}, [[1, 1]])


@linux
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
@pytest.mark.parametrize(("checked", "message"), [(True, "would need"), (False, "not enough memory")])
def test_a_path_past_a_ulimit_is_refused_by_the_check_and_by_the_core(limit, checked, message):
    done = python(
        "-c",
        f"""
import resource, fairinv as fi, fairinv._support.memory as memory
resource.setrlimit(resource.{limit}, (2 * 10**9, 2 * 10**9))
if not {checked}:
    memory.memory_limit = lambda: 10**15
try:
    fi.simulate(fi.paper.normal, 10, fi.Static(), horizon=10**8)
except MemoryError as error:
    print(error)
print(fi.simulate(fi.paper.normal, 10, fi.Static(), horizon=10**6).stock.size)""",
    )
    assert done.returncode == 0 and message in done.stdout and done.stdout.endswith("1000000\n"), done.stderr


@pytest.mark.parametrize(
    ("membership", "mount", "names", "unlimited"),
    [
        ("0::/slurm/job/step", "", ("memory.max", "memory.current", "file"), "max"),
        (
            "5:cpu,cpuacct:/\n4:memory:/slurm/job/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
            2**63 - 4096,
        ),
    ],
)
def test_the_limit_of_an_outer_control_group_counts(membership, mount, names, unlimited, tmp_path):
    job = tmp_path / "sys/fs/cgroup" / mount / "slurm/job"
    files = {
        tmp_path / "proc/self/cgroup": membership,
        job / "step" / names[0]: unlimited,
        job / names[0]: 2000,
        job / names[1]: 900,
        job / "memory.stat": f"anon 500\n{names[2]} 400",
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    assert min(left_in_control_groups(tmp_path, resident=100)) == 1500


@linux
@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_the_standard_output_gets_the_table_alone_through_a_pipe_or_a_redirection(name, folder):
    table = fi.run_grid(None, 10, 0, horizon=10).to_csv()
    done = python("-m", "fairinv", *GRID, "--out", name)
    assert done.stdout == table and "GridResult" in done.stderr and not [*folder.iterdir()]
    (folder / "log").write_text("earlier\n")
    with (folder / "log").open("a") as log:
        python("-m", "fairinv", *GRID, "--out", name, stdout=log)
    assert (folder / "log").read_text() == "earlier\n" + table


def test_a_clean_table_goes_to_the_standard_output_too(folder, capfd):
    (folder / "made-up.csv").write_text("supply,demand\n9,4\n7,5\n")
    assert main(["read", "made-up.csv", "--supply", "supply", "--demand", "demand", "--out", "-"]) == 0
    assert len(capfd.readouterr().out.splitlines()) == 3


@linux
@pytest.mark.parametrize("path", ["/dev/full", "/proc/grid.csv"])
def test_a_failed_write_names_the_users_file(path, capsys):
    assert main([*GRID, "--out", path]) == 1
    assert capsys.readouterr().err.startswith(f"fairinv: error: {path}: ")


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("scipy.stats.poisson(mu=5)", 5),
        ("stats.poisson(5, 2)", 7),
        ("poisson(mean=5)", 5),
        ("stats.Uniform(a=2, b=4)", 3),
    ],
)
def test_the_command_line_takes_scipys_own_spelling(text, mean, folder):
    assert main([*GRID, "--supply", text, "--seed", str(2**100), "--save", "saved.fairinv"]) == 0
    assert fi.load("saved.fairinv").model.supply.mean() == mean


@pytest.mark.parametrize("name", ["tea\r=1+1", "tea\r\n=1+1", "tea\n=1+1"])
def test_a_line_break_in_a_name_starts_no_row(name):
    text = fi.run_grid(two_foods(name), 10, 0, horizon=5).to_csv(by="resource")
    assert [row["resource"] for row in csv.DictReader(io.StringIO(text, newline=""))] == [name, "rice"]


def test_a_name_with_an_underscore_stays_in_the_legend():
    ax = fi.simulate(two_foods("_spare"), 10, fi.Static(), horizon=20).plot(ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["_spare", "rice"]


def test_reports_neither_read_nor_change_matplotlibs_settings(folder):
    (folder / "made-up.csv").write_text("kg,people\n" + "90,10\n0,12\n12,11\n" * 20)
    plan = fi.plan(fi.read_history("made-up.csv", supply="kg", demand="people"), 200)
    plain = plan.to_html()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40, "axes.facecolor": "black"}):
        before = dict(matplotlib.rcParams)
        assert plan.to_html() == plain and dict(matplotlib.rcParams) == before
