"""Writes THIRD-PARTY-NOTICES.txt: the licences of the crates linked into the wheel. --check only compares."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOTICES = ROOT / "THIRD-PARTY-NOTICES.txt"
# The platforms that wheels are built for.
TARGETS = (
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
)
HEADING = """The compiled part of fairinv holds these Rust crates, and the Rust standard library (MIT licence,
copyright The Rust Project Contributors). Where a crate offers a choice, its MIT licence is given.
tools/notices.py writes this file.
"""


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--features", "python"]
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def licence_files(folder: Path, licence: str) -> list[Path]:
    """A crate's licence and notice files. Where it offers a choice, only the MIT licence is taken."""

    def named(*starts: str) -> list[Path]:
        return sorted(path for path in folder.iterdir() if path.name.upper().startswith(starts))

    files = named("LICENSE", "LICENCE", "COPYING")
    mit = [path for path in files if "MIT" in path.name.upper() and " AND " not in licence]
    return (mit or files) + named("NOTICE")


def notices() -> str:
    tree = cargo(
        "tree",
        "--edges",
        "normal,no-proc-macro",
        "--prefix",
        "none",
        *(f"--target={name}" for name in TARGETS),
    )
    linked = {tuple(line.split()[:2]) for line in tree.splitlines() if not line.startswith("fairinv ")}
    crates_by_text: dict[str, list[str]] = {}
    packages = json.loads(cargo("metadata", "--format-version", "1"))["packages"]
    for crate in packages:
        if (crate["name"], f"v{crate['version']}") in linked:
            # A helper crate may leave its licence file to the main one of its repository.
            same = [
                other
                for other in packages
                if crate["repository"] and all(other[key] == crate[key] for key in ("repository", "license"))
            ]
            found = (
                licence_files(Path(each["manifest_path"]).parent, crate["license"]) for each in (crate, *same)
            )
            if not (files := next(filter(None, found), None)):
                sys.exit(f"{crate['name']} ships no licence file; find its notice before using it")
            text = "\n\n".join(path.read_text("utf-8").strip() for path in files)
            crates_by_text.setdefault(text, []).append(
                f"{crate['name']} {crate['version']} ({crate['license']})"
            )
    sections = sorted("\n".join([*sorted(crates), "", text, ""]) for text, crates in crates_by_text.items())
    return f"\n{'=' * 80}\n".join([HEADING, *sections])


if __name__ == "__main__":
    if "--check" not in sys.argv:
        NOTICES.write_text(notices(), "utf-8", newline="\n")
    elif NOTICES.read_text("utf-8") != notices():
        sys.exit(f"{NOTICES.name} does not match Cargo.lock; run python tools/notices.py")
