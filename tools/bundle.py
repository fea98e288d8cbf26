"""Makes a folder that runs the installed fairinv with no Python, and an archive of it: bundle.py OUT.

Run it in an environment that has fairinv and PyInstaller. `python tools/dev.py bundle` makes one.
"""

import ast
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Nothing in the app or the command line loads these, but the libraries can, so PyInstaller would bring them.
LEFT_OUT = [
    *["_ssl", "_hashlib", "curses", "readline", "sqlite3", "ssl", "tkinter", "xmlrpc"],
    *[
        "IPython",
        "dask",
        "distributed",
        "gymnasium",
        "numba",
        "openpyxl",
        "pip",
        "pytest",
        "setuptools",
        "xarray",
        "yaml",
    ],
    *["PIL._avif", "PIL._imagingcms", "PIL._imagingft", "PIL._webp", "PIL.ImageTk"],
    *["scipy.cluster", "scipy.datasets", "scipy.io", "scipy.odr", "scipy.signal"],
]
#: Folders that are deleted from the bundle to save space.
UNUSED_DATA = ["matplotlib/mpl-data/sample_data", "matplotlib/mpl-data/images"]
# Matplotlib imports these by name, as a figure is saved.
BACKENDS = [f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")]
LICENCE_NAME = re.compile(r"LICEN[CS]E|COPYING|NOTICE", re.IGNORECASE)
READ_ME = """fairinv {version}

To start, open the program called fairinv in this folder. Keep the folder together, and unpack it first if
it is still an archive. A small window opens, and then a page in your browser. Your records stay on this
computer.

To stop, press Quit on the page, or close the small window.

The program is not signed. Windows warns of that the first time: choose "More info", then "Run anyway". On
macOS, allow it under System Settings, Privacy & Security.

In a terminal it is also the command line: run it with --help.

LICENCES.txt has the licences of fairinv and of all that this folder holds.
"""


def freeze(out: Path, work: Path) -> None:
    """Runs PyInstaller, with its temporary files in ``work``."""
    options = ["--onedir", "--console", "--noconfirm", "--name", "fairinv", "--log-level", "WARN"]
    options += ["--distpath", str(out), "--workpath", str(work), "--specpath", str(work)]
    options += ["--collect-submodules", "fairinv", "--collect-data", "fairinv"]
    options += [f"--hidden-import={name}" for name in BACKENDS]
    options += [f"--exclude-module={name}" for name in LEFT_OUT]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, HERE / "launch.py"], check=True)
    for name in UNUSED_DATA:
        shutil.rmtree(out / "fairinv" / "_internal" / name, ignore_errors=True)


def sources_in(work: Path) -> set[Path]:
    """Every file that went into the bundle, from PyInstaller's tables of name, source and kind."""
    tables = (
        ast.literal_eval((work / "fairinv" / name).read_text("utf-8"))
        for name in ("PYZ-00.toc", "COLLECT-00.toc")
    )
    return {
        Path(source).resolve()
        for table in tables
        for _, source, kind in table[-1]
        if source and kind != "SYMLINK"
    }


def package_notices(sources: set[Path]) -> dict[str, str]:
    """The licence of each bundled package. PyInstaller counts too, since the program is its loader."""
    notices = {}
    for package in metadata.distributions():
        files = [Path(str(file.locate())).resolve() for file in package.files or []]
        if sources.isdisjoint(files) and package.name.lower() != "pyinstaller":
            continue
        licences = [
            file for file in files if LICENCE_NAME.search(file.name) and file.suffix not in (".py", ".pyc")
        ]
        texts = [file.read_text("utf-8", "replace") for file in licences if file.is_file()]
        if not (texts := texts or package.metadata.get_all("License", [])):
            sys.exit(f"{package.name} ships no licence; find its notice before bundling it")
        notices[f"{package.name} {package.version}"] = "\n\n".join(texts)
    return notices


def system_notices(sources: set[Path]) -> dict[str, str]:
    """Python's own, and those of the libraries that came from a Linux distribution's packages."""
    folders = Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix)
    if not (found := [file for folder in folders for file in sorted(folder.glob("LICENSE*.txt"))]):
        sys.exit("this Python has no LICENSE.txt; bundle with one from python.org")
    notices = {f"Python {platform.python_version()}": found[0].read_text("utf-8", "replace")}
    libraries = [path for path in sources if ".so" in path.suffixes and "site-packages" not in path.parts]
    if shutil.which("dpkg") and libraries:
        patterns = [f"*/{path.name}" for path in libraries]
        owners = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True).stdout
        for owner in {line.partition(":")[0] for line in owners.splitlines()}:
            if (file := Path("/usr/share/doc", owner, "copyright")).exists():
                notices[owner] = file.read_text("utf-8", "replace")
    elif shutil.which("rpm"):
        for library in libraries:
            notices |= rpm_notice(library)
    return notices


def rpm_notice(library: Path) -> dict[str, str]:
    """The licence of the RPM package that owns a library, if one does."""

    def query(*options: str) -> str:
        done = subprocess.run(["rpm", "--query", "--file", library, *options], capture_output=True, text=True)
        if done.returncode:
            return ""
        return done.stdout

    if not (owner := query("--queryformat", "%{NAME} (%{LICENSE})")):
        return {}
    files = map(Path, query("--licensefiles").splitlines())
    return {owner: "\n\n".join(file.read_text("utf-8", "replace") for file in files if file.is_file())}


def main(out: Path) -> None:
    folder = out / "fairinv"
    version = metadata.version("fairinv")
    with tempfile.TemporaryDirectory() as name:
        freeze(out, Path(name))
        sources = sources_in(Path(name))
    notices = package_notices(sources) | system_notices(sources)
    sections = (
        f"{'=' * 80}\n{title}\n\n{notices[title].strip()}\n" for title in sorted(notices, key=str.lower)
    )
    (folder / "LICENCES.txt").write_text("\n".join(sections), "utf-8")
    (folder / "READ ME.txt").write_text(READ_ME.format(version=version), "utf-8")
    system = {"Darwin": "macos"}.get(platform.system(), platform.system().lower())
    stem = out / f"fairinv-app-{version}-{system}-{platform.machine().lower()}"
    # A ZIP would lose the links between libraries, and the program's right to run.
    archive = shutil.make_archive(str(stem), "zip" if system == "windows" else "gztar", out, folder.name)
    size = sum(path.lstat().st_size for path in folder.rglob("*"))
    print(f"Wrote {folder} ({size / 1e6:.0f} MB) and {archive} ({Path(archive).stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
