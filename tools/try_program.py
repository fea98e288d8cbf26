"""Uses an installed command or a bundle as a planner would, from an upload to a card: try_program.py
PROGRAM."""

import json
import os
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from typing import Any

#: Empty paths, which show that the program needs nothing else that is installed.
ENVIRONMENT = dict(os.environ) | {"PATH": "", "PYTHONPATH": ""}
#: Opens addresses without any proxy.
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
PATIENCE_SECONDS = 300


def try_commands(program: Path, folder: Path) -> None:
    for line in (
        "sample made-up.csv",
        "sample --blank",
        "plan made-up.csv --capacity 800 --out plan",
        "grid --supply gamma(25,scale=0.2) --capacity 10,20 --delta 0.1 --exact --plot grid.pdf",
        "grid --capacity 50 --delta 0.2 --estimate --plot grid.png",
    ):
        subprocess.run(
            [program, *line.split()], cwd=folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL, check=True
        )


def card_from(address: str, records: bytes) -> bytes:
    """Uploads the records to a running app, makes a plan, quits the app, and returns the card."""

    def post(action: str, body: Any) -> Any:
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        answer = json.load(DIRECT.open(address + action, data, PATIENCE_SECONDS))
        if "error" in answer:
            sys.exit(f"{action} failed: {answer['error']}")
        return answer

    if b"Your records" not in DIRECT.open(address).read() or not DIRECT.open(address + "app.js").read():
        sys.exit("the page is missing")
    file = post("upload?name=made-up.csv", records)
    store = {"goods": {"": {"capacity": "800"}}}
    job = post("plan", {"files": [file["id"]], "options": {}, "store": store})["job"]
    while "progress" in post("poll", {"job": job}):
        pass
    card: bytes = DIRECT.open(f"{address}plans/{job}/card.html").read()
    post("quit", {})
    return card


def try_app(program: Path, folder: Path) -> None:
    command = [str(program), "app", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as app:
        try:
            assert app.stdout
            card = card_from(app.stdout.readline().split()[-1], (folder / "made-up.csv").read_bytes())
            if b" kg" not in card or app.wait(PATIENCE_SECONDS):
                sys.exit("the app made no card, or did not quit cleanly")
        finally:
            app.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for attempt in (try_commands, try_app):
            attempt(Path(sys.argv[1]).resolve(), Path(name))
    print(f"{sys.argv[1]} works")
