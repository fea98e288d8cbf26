"""A plan's folder after Ctrl-C or a kill at any step of a save."""

import itertools
import json
import os
import shutil
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import fairinv as fi
import pytest
from fairinv._cli import main
from fairinv._planning import saved
from fairinv._planning.plan import contents_of
from fairinv._planning.present import report
from fairinv._support import files
from helpers import HERE

SAVED = HERE / "fixtures/saved-0.3.0"


def plan_of(name):
    """In today's format."""
    return fi.Plan(saved.to_json(contents_of(fi.load_plan(SAVED / f"{name}-plan.json"))))


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


def restore(old):
    shutil.rmtree("plan", ignore_errors=True)
    Path("plan").mkdir()
    for name, content in old.items():
        Path("plan", name).write_bytes(content)


@contextmanager
def at_each_step(act):
    """Calls ``act`` before each line that writes files or tidies up, including those of contextlib."""

    def step(frame, event, argument):
        if event == "line":
            act()
        return step

    def on_call(frame, event, argument):
        if Path(frame.f_code.co_filename).name in ("files.py", "interrupts.py", "contextlib.py"):
            return step

    tracer = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(tracer)


def complaints(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fi.load_plan(path)
    return [str(warning.message) for warning in caught]


@pytest.fixture
def quick_report(monkeypatch):
    monkeypatch.setattr(report, "render_report", lambda plan, stocks: f"<head></head>{plan.capacity}")


@pytest.mark.parametrize("is_first", [False, True])
def test_after_ctrl_c_at_any_step_the_folder_is_all_old_or_all_new(folder, monkeypatch, is_first):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    new = dict.fromkeys(("report.html", "card.html", "plan.json"), b"new")
    old = {} if is_first else dict.fromkeys(new, b"old")
    outcomes = []
    for target in itertools.count():
        restore(old)
        steps = itertools.count()

        def press_ctrl_c(steps=steps, target=target):
            if next(steps) == target:
                signal.raise_signal(signal.SIGINT)

        try:
            with at_each_step(press_ctrl_c):
                files.write_all("plan", new)
        except KeyboardInterrupt:
            outcomes.append(contents("plan"))
            assert outcomes[-1] in (old, new), target
        else:
            assert next(steps) <= target, "a Ctrl-C was lost"
            break
    assert old in outcomes and new in outcomes
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_between_two_files_stops_the_command_with_a_whole_folder(folder, monkeypatch, quick_report):
    def replace_then_press(source, target, replace=os.replace):
        replace(source, target)
        signal.raise_signal(signal.SIGINT)

    restore(contents(SAVED / "folder"))
    Path("made-up.csv").write_text("kg,people\n" + "40,10\n20,10\n" * 9)
    monkeypatch.setattr(os, "replace", replace_then_press)
    assert main(["plan", "made-up.csv", "--capacity", "50", "--delta", "1", "--out", "plan"]) == 130
    assert len(contents("plan")) == 3 and not complaints("plan") and fi.load_plan("plan").capacity == 50


@pytest.mark.parametrize("last", ["report.html", "card.html", "plan.json"])
def test_an_exception_just_after_a_move_puts_everything_back(folder, monkeypatch, quick_report, last):
    def replace_then_raise(source, target, replace=os.replace):
        replace(source, target)
        if Path(target).name == last:
            monkeypatch.setattr(os, "replace", replace)
            raise KeyboardInterrupt

    restore(old := contents(SAVED / "folder"))
    monkeypatch.setattr(os, "replace", replace_then_raise)
    with pytest.raises(KeyboardInterrupt):
        plan_of("buying").save("plan")
    assert contents("plan") == old


@pytest.mark.parametrize("old_is_released", [False, True])
@pytest.mark.parametrize("new_is_released", [False, True])
def test_after_a_kill_at_any_step_a_mixed_folder_is_noticed(
    folder, quick_report, old_is_released, new_is_released
):
    """A kill runs no more code, so it leaves the folder as it is at that step."""
    restore(contents(SAVED / "folder"))
    if not old_is_released:
        plan_of("guessed").save("plan")
    plan = fi.load_plan(SAVED / "buying-plan.json") if new_is_released else plan_of("buying")
    states = []

    def look():
        if (state := contents("plan", "[!.]*")) not in states:
            states.append(state)

    with at_each_step(look):
        plan.save("plan")
    noticed = []
    for state in states:
        restore(state)
        noticed.append(bool(complaints("plan")))
        assert complaints("plan/plan.json") == complaints("plan")
    assert noticed == [False, True, True, False]


def test_the_command_line_tells_of_a_stale_card_and_the_advice_mends_it(folder, capsys):
    plan_of("buying").save("plan")
    shutil.copyfile(SAVED / "folder/card.html", "plan/card.html")
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        assert main(["allocate", "plan/plan.json", "--stock", "100"]) == 0
        message = capsys.readouterr().err
    assert "does not match the card.html beside it" in message and "report.html" not in message
    with pytest.warns(UserWarning):
        eval(message.split("its pages with ")[1].strip(), {"fairinv": fi})
    assert not complaints("plan")


def test_there_is_no_false_alarm(folder, quick_report):
    assert not complaints(SAVED / "folder")
    fi.load_plan(HERE / "fixtures/plan-v1.json").save("first")
    assert not complaints("first")
    with ThreadPoolExecutor() as threads:
        threads.submit(plan_of("guessed").save, "plan").result()
    path = Path("plan/plan.json")
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True).replace("500.0,", "500,"))
    Path("plan/report.html").unlink()
    shutil.copyfile(SAVED / "buying-plan.json", "plan/another.json")
    assert not complaints("plan") and not complaints("plan/another.json")
