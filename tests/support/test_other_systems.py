"""What differs on Windows, tried in ways that work on any system."""

import json
import os
import pathlib
import pickle
import runpy
import shlex
import shutil
import subprocess
import sys

import fairinv as fi
import pytest
from fairinv._cli import main
from fairinv._support.shell import command_line, read_back

WORDS = [
    *[
        "my ledger.csv",
        "R&D (kg)",
        "%PATH% %OS%",
        "50%",
        "$HOME",
        "Value ($)",
        "$(date) `id`",
        "a,b;c",
        "",
        "@all",
    ],
    *[
        'the "best" day',
        "„cytat”",
        "it's",
        "!OS!",
        "Thanks!",
        "a^b|c<d>",
        "C:\\My files\\",
        "\\\\host\\a b",
        "-1.5",
        "x\\$",
    ],
    *["{U+0041}", "two\nlines", "Ilość żywności", "#1", "*", "~", "--supply"],
]
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"
SHELLS = {
    "sh": ["-c"],
    "bash": ["-c"],
    "cmd": ["/c"],
    "pwsh": ["-NoProfile", "-File"],
    "powershell": ["-NoProfile", "-File"],
}


def fairinv(*arguments, **environment):
    command = [sys.executable, "-m", "fairinv", *arguments]
    return subprocess.run(
        command, capture_output=True, stdin=subprocess.DEVNULL, env=os.environ | environment
    )


@pytest.mark.parametrize("shell", SHELLS)
def test_every_word_of_a_command_reaches_the_program_as_it_was(shell, folder):
    if not (program := shutil.which(shell)) or (os.name == "nt" and shell.endswith("sh") and shell != "pwsh"):
        pytest.skip(f"there is no {shell} here")
    (folder / "echo.py").write_text(ECHO)
    line = f'"{sys.executable}" echo.py {command_line(WORDS)}'
    if shell == "cmd":
        done = subprocess.run(line, shell=True, capture_output=True, stdin=subprocess.DEVNULL)
    elif shell in ("sh", "bash"):
        done = subprocess.run([program, "-c", line], capture_output=True)
    else:
        (folder / "line.ps1").write_text(f"& {line}", "utf-8-sig")
        done = subprocess.run(
            [program, *SHELLS[shell], "line.ps1"], capture_output=True, stdin=subprocess.DEVNULL
        )
        if not done.stdout + done.stderr:
            pytest.skip(f"this {shell} is a stub, as wine's is")
    assert [read_back(word) for word in json.loads(done.stdout)] == WORDS


@pytest.mark.parametrize("shell", [["zsh", "-f"], ["bash", "--norc", "--noprofile"]], ids=["zsh", "bash"])
def test_history_expansion_in_an_interactive_shell_changes_no_word(shell, folder):
    if os.name == "nt" or not shutil.which(shell[0]):
        pytest.skip(f"there is no {shell[0]} here")
    words = ["Thanks!", "!", "a! b", "wow!!", "!$", "end! "]
    (folder / "echo.py").write_text(ECHO)
    done = subprocess.run(
        [*shell, "-i"],
        input=f'"{sys.executable}" echo.py {command_line(words)} > words.json\n'.encode(),
        capture_output=True,
        env=os.environ | {"HISTFILE": str(folder / "history")},
        start_new_session=True,
        timeout=30,
    )
    assert (folder / "words.json").exists(), done.stderr
    assert [read_back(word) for word in json.loads((folder / "words.json").read_text())] == words


@pytest.mark.parametrize("original", [None, "/opt/lib"])
def test_the_bundle_hides_its_libraries_from_the_browser(original, monkeypatch):
    environment = {"LD_LIBRARY_PATH": "/bundle/_internal"}
    if original:
        environment["LD_LIBRARY_PATH_ORIG"] = original
    monkeypatch.setattr("fairinv._cli.main", lambda arguments: 0)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "environ", environment)
        patch.setattr(sys, "frozen", True, raising=False)
        patch.setattr(sys, "platform", "linux")
        runpy.run_path(str(pathlib.Path(__file__).parents[2] / "tools" / "launch.py"), run_name="__main__")
    assert environment.get("LD_LIBRARY_PATH") == original


def test_a_failed_unpickling_leaves_pathlib_as_it_was(folder):
    main(["sample", "made-up.csv"])
    classes = pathlib.PosixPath, pathlib.WindowsPath
    whole = pickle.dumps(fi.read_history("made-up.csv"), protocol=2)
    for damaged in (whole[: len(whole) // 2], whole.replace(b"numpy", b"nompy")):
        with pytest.raises((pickle.UnpicklingError, EOFError, ImportError)):
            pickle.loads(damaged)
        assert (pathlib.PosixPath, pathlib.WindowsPath) == classes


def test_piped_output_keeps_its_letters_and_the_offered_command_runs(folder):
    heading = "Donated żywności & $val 5% (kg)"
    rows = [f"2025-03-{day:02},{20 + day % 7},{9 + day % 4}" for day in range(1, 29)]
    (folder / "my ledger.csv").write_text("\n".join([f"date,{heading},visitors", *rows]), "utf-8")
    text = fairinv("read", "my ledger.csv", PYTHONIOENCODING="cp1252").stdout.decode()
    offered = text.splitlines()[-1].strip()
    assert heading in text and '"my ledger.csv"' in offered and "żywności" in offered
    assert not set(offered) & set("'%$")
    again = fairinv(*shlex.split(offered)[1:], "--json")
    assert json.loads(again.stdout)["series"]["supply"]["columns"] == [heading]


@pytest.mark.parametrize("held", ["plan.json", "report.html", "card.html"])
@pytest.mark.parametrize("missing", [None, "card.html", "report.html"])
def test_a_plan_that_cannot_be_saved_whole_leaves_the_last_one(held, missing, folder, monkeypatch, capsys):
    def files():
        return {path.name: path.read_bytes() for path in (folder / "plan").iterdir()}

    def refusing(source, target):
        if pathlib.Path(target).name == held:
            raise PermissionError(13, "Access is denied", str(source), None, str(target))
        replace(source, target)

    main(["sample", "made-up.csv"])
    (folder / "plan").mkdir()
    for name in {"plan.json", "report.html", "card.html"} - {missing} | {held}:
        (folder / "plan" / name).write_text(f"the last {name}")
    before, replace = files(), os.replace
    with (folder / "plan" / held).open():
        # Holding it open is enough on Windows.
        if os.name != "nt":
            monkeypatch.setattr(os, "replace", refusing)
        assert main(["plan", "made-up.csv", "--capacity", "800", "--delta", "1", "--out", "plan"]) == 1
    assert files() == before
    assert f"{held}: it is open in another program" in capsys.readouterr().err


def test_pickles_hold_no_path_of_one_system(folder):
    main(["sample", "made-up.csv"])
    history = fi.read_history("made-up.csv")
    for value in (history, fi.plan(history, 800, 1)):
        assert b"pathlib" not in pickle.dumps(value)
    assert pickle.loads(pickle.dumps(history)).paths == history.paths


def test_a_released_pickle_from_another_system_opens(folder, monkeypatch):
    main(["sample", "made-up.csv"])
    history, classes = fi.read_history("made-up.csv"), (pathlib.PosixPath, pathlib.WindowsPath)
    with monkeypatch.context() as patch:
        patch.delattr(fi.History, "__getstate__")
        old = pickle.dumps(history, protocol=2)
    own, other = (b"WindowsPath", b"PosixPath") if os.name == "nt" else (b"PosixPath", b"WindowsPath")
    assert own in old
    assert [path.name for path in pickle.loads(old.replace(own, other)).paths] == ["made-up.csv"]
    assert (pathlib.PosixPath, pathlib.WindowsPath) == classes
