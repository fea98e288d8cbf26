"""Sets up .venv with an optimised fairinv, then does one job. It needs only Python and Rust.

paper     writes the paper's figures and data to figures/
test      runs the linters and every test, Rust and Python, and builds the manual
docs      builds the manual into site/
lowest    runs the Python tests at the lowest versions that pyproject.toml allows
bench     compares fairinv with the NumPy reference and Numba
packages  installs the sdist and the git URL into new environments, and runs each
bundle    makes the app that needs no Python, in bundle/. Given a wheel, it uses that, and needs no Rust

Further arguments go to `fairinv paper`, pytest or benches/compare.py.
"""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
BUNDLE = ROOT / "bundle"
WORKFLOWS = sorted(ROOT.glob(".github/workflows/*.yml"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
GROUPS = PROJECT["dependency-groups"]
PYTEST = ("-m", "pytest", "--quiet", "-rs", "--numprocesses", "auto", "--maxprocesses", "8")


def run(*command: str | Path, folder: Path = ROOT) -> None:
    """Runs a command, prints how long it took, and exits if it fails."""
    shown = " ".join(map(str, command))
    start = time.monotonic()
    print(f"$ {shown}", flush=True)
    if subprocess.run(command, cwd=folder).returncode:
        sys.exit(f"failed: {shown}")
    print(f"[{time.monotonic() - start:.0f} s] {shown[-70:]}", flush=True)


def environment(folder: Path) -> Path:
    """The folder of programs in a virtual environment, which is made if it is missing."""
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    if not programs.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    return programs


def install(programs: Path, *requirements: str | Path) -> None:
    options = ("--quiet", "--no-compile", "--disable-pip-version-check")
    run(programs / "python", "-m", "pip", "install", *options, *requirements)


def set_up(*groups: str) -> tuple[Path, Path]:
    """Builds the wheel and installs it, so that what runs is what users get. Returns the programs and it."""
    if not shutil.which("cargo"):
        sys.exit("cargo was not found; install Rust with rustup, and open a new terminal")
    programs = environment(ROOT / ".venv")
    install(programs, *PROJECT["build-system"]["requires"])
    shutil.rmtree(DIST, ignore_errors=True)
    wanted = [*PROJECT["project"]["dependencies"], *(name for group in groups for name in GROUPS[group])]
    with ThreadPoolExecutor() as pool:
        downloads = pool.submit(install, programs, *wanted)
        run(programs / "maturin", "build", "--locked", "--interpreter", programs / "python", "--out", DIST)
        downloads.result()
    (wheel,) = DIST.glob("*.whl")
    install(programs, "--no-deps", "--force-reinstall", wheel)
    return programs, wheel


def try_package(package: str | Path) -> None:
    """Does what a user does: a new environment, another folder, and nothing but the package's own needs."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = environment(folder / "env")
        install(programs, package)
        check = (
            "import fairinv as fi; print(fi.run_grid(), fi.build_info()); assert fi.build_info()['optimized']"
        )
        run(programs / "python", "-c", check, folder=folder)
        run(programs / "fairinv", "paper", "--out", "figures", folder=folder)
        run(sys.executable, "tools/try_program.py", programs / "fairinv")


def paper(arguments: list[str]) -> None:
    run(set_up()[0] / "fairinv", "paper", *arguments)


def build_manual(programs: Path) -> None:
    shutil.rmtree(ROOT / "docs" / "generated", ignore_errors=True)
    run(programs / "python", "-m", "sphinx", "--quiet", "--fail-on-warning", "--fresh-env", "docs", "site")


def check_packaging(programs: Path, wheel: Path) -> None:
    """Checks the licence notices, the citation file and the workflows."""
    run(programs / "python", "tools/notices.py", "--check")
    with zipfile.ZipFile(wheel) as archive:
        if not any(name.endswith("/THIRD-PARTY-NOTICES.txt") for name in archive.namelist()):
            sys.exit("the wheel lacks THIRD-PARTY-NOTICES.txt; name it under license-files in pyproject.toml")
    run(programs / "check-jsonschema", "--builtin-schema", "vendor.citation-file-format", "CITATION.cff")
    run(programs / "check-jsonschema", "--builtin-schema", "vendor.github-workflows", *WORKFLOWS)
    if shutil.which("actionlint"):
        run("actionlint", *WORKFLOWS)
    else:
        print("actionlint is not installed, so the workflows were checked against their schema alone")


def docs(arguments: list[str]) -> None:
    build_manual(set_up("docs")[0])


def lowest(arguments: list[str]) -> None:
    wheel = set_up()[1]
    project = PROJECT["project"]
    needs = [
        *project["dependencies"],
        *(name for extra in project["optional-dependencies"].values() for name in extra),
    ]
    with tempfile.TemporaryDirectory() as name:
        programs = environment(Path(name))
        install(programs, wheel, *(need.replace(">=", "==") for need in needs), *GROUPS["test"])
        run(programs / "python", *PYTEST, *arguments)


def test(arguments: list[str]) -> None:
    programs, wheel = set_up("test", "docs")
    python = programs / "python"

    def check_rust() -> None:
        run("cargo", "fmt", "--check")
        run("cargo", "clippy", "--locked", "--all-targets", "--all-features", "--", "-D", "warnings")
        run("cargo", "test", "--locked", "--quiet")

    with ThreadPoolExecutor() as pool:
        rust = pool.submit(check_rust)
        run(programs / "ruff", "format", "--check")
        run(programs / "ruff", "check")
        run(programs / "lint-imports", "--no-cache")
        run(python, "-m", "mypy")
        run(python, "-m", "mypy.stubtest", "--mypy-config-file", "pyproject.toml", "fairinv._core")
        check_packaging(programs, wheel)
        build_manual(programs)
        try_package(wheel)
        rust.result()
    run(python, *PYTEST, *arguments)


def bench(arguments: list[str]) -> None:
    run(set_up("bench")[0] / "python", ROOT / "benches" / "compare.py", *arguments)


def packages(arguments: list[str]) -> None:
    run(set_up()[0] / "maturin", "sdist", "--out", DIST)
    try_package(next(DIST.glob("*.tar.gz")))
    try_package(f"git+{ROOT.as_uri()}")


def bundle(arguments: list[str]) -> None:
    """Builds and tries the app in a new environment, so that only fairinv's dependencies get in."""
    wheel = Path(arguments[0]).resolve() if arguments else set_up()[1]
    shutil.rmtree(BUNDLE, ignore_errors=True)
    with tempfile.TemporaryDirectory() as name:
        programs = environment(Path(name))
        install(programs, wheel, *GROUPS["bundle"])
        run(programs / "python", "tools/bundle.py", BUNDLE)
    run(sys.executable, "tools/try_program.py", BUNDLE / "fairinv" / "fairinv")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (paper, test, docs, lowest, bench, packages, bundle)}
    if len(sys.argv) < 2 or sys.argv[1] not in jobs:
        sys.exit(f"usage: python tools/dev.py {'|'.join(jobs)}\n\n{__doc__}")
    # On Windows, a pipe's code page may lack the letters of a path.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # PyO3 would otherwise take the first Python on the path, which may be too old.
    os.environ.setdefault("PYO3_PYTHON", sys.executable)
    # Containers often set this, and then each process that a test starts would compile pandas and SciPy anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    jobs[sys.argv[1]](sys.argv[2:])
