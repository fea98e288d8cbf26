"""The public surface as plain data: names, arguments and flags.

To pin a release, run ``python tests/surface.py > tests/fixtures/surface-VERSION.json`` with it installed.
"""

import argparse
import inspect
import json
from unittest import mock

import fairinv as fi
from fairinv._cli import main


def _arguments(function):
    return [
        [
            name,
            parameter.kind.name,
            None if parameter.default is parameter.empty else _shown(parameter.default),
        ]
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def _shown(default):
    return default.__name__ if inspect.isclass(default) else repr(default)


def names():
    """Each public name, with its arguments if users call it."""
    found, built_by_us = {}, (fi.GridResult, fi.Trajectory, fi.AccuracyWarning)
    for module in (fi, fi.theory, fi.paper, fi.reference):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _arguments(value) if callable(value) and value not in built_by_us else None
            if inspect.isclass(value) and not issubclass(value, tuple | Warning):
                for member in {*dir(value), *getattr(value, "__annotations__", {})}:
                    if not member.startswith("_"):
                        item = getattr(value, member, None)
                        found[f"{path}.{member}"] = _arguments(item) if inspect.isfunction(item) else None
    return dict(sorted(found.items()))


def flags():
    """Each command's flags, and its positional arguments in order."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            main([])
        except SystemExit:
            (commands,) = parse.call_args[0][0]._subparsers._group_actions
    return {
        name: {
            "flags": sorted(parser._option_string_actions),
            "positional": [action.dest for action in parser._get_positional_actions()],
        }
        for name, parser in commands.choices.items()
    }


if __name__ == "__main__":
    lines = (
        f"{json.dumps(name)}: {json.dumps(item)}" for name, item in {**names(), "commands": flags()}.items()
    )
    print("{\n" + ",\n".join(lines) + "\n}")
