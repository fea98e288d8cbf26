"""The manual's examples run as a reader would run them, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys

import fairinv as fi
import pytest
from fairinv._cli import main
from helpers import HERE, need_dask_cluster

ROOT = HERE.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("fairinv ")]


def pages(having):
    return pytest.mark.parametrize("page", [*filter(having, PAGES)], ids=lambda page: page.name)


@pages(lambda page: blocks(page, "python"))
def test_python_examples_run(page, folder):
    if "LocalCluster" in page.read_text("utf-8"):
        need_dask_cluster()
    (folder / "example.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    environment = {**os.environ, "MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert done.stdout and "AccuracyWarning" not in done.stderr


@pages(commands)
def test_commands_run(page, folder):
    for block in blocks(page, "toml"):
        (folder / block.splitlines()[0].removeprefix("# ")).write_text(block, "utf-8")
    for command in commands(page):
        assert main(command) == 0, command


def test_links_lead_to_pages_and_headings():
    for page in PAGES:
        for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            headings = re.findall(
                r"^#+ (.*)", (page.parent / name).read_text("utf-8", "replace"), re.MULTILINE
            )
            assert not anchor or anchor in [text.lower().replace(" ", "-") for text in headings], link


def test_the_manual_names_everything_public():
    text = (ROOT / "docs/api.md").read_text("utf-8") + (ROOT / "docs/exact.md").read_text("utf-8")
    assert [name for name in fi.__all__ + fi.theory.__all__ if not re.search(rf"\b{name}\b", text)] == []
