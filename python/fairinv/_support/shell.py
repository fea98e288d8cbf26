"""Command lines that mean the same in cmd, PowerShell and a POSIX shell.

Double quotes are the only ones that all three know. Within them each shell still reads a few letters in its
own way, and no escape is common to all. So those letters are written as {U+0024}, which fairinv reads back.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable

# PowerShell would cut a word that starts with a dash at its first dot or colon.
_BARE = re.compile(r"--[a-z][a-z-]*|[\w./][\w./:=+-]*")
_SPECIAL = re.compile(
    r"""
      ["`%\u201c\u201d\u201e]  # PowerShell takes curly quotes for straight ones
    | \$(?![ )]|\Z)            # a variable, unless no name can follow
    | !(?!\ )                  # history expansion; zsh also takes a closing quote after it
    | \\\Z
    | \{(?=U\+)
    """,
    re.VERBOSE,
)
_SPELT_OUT = re.compile(r"\{U\+([0-9A-F]{4,6})?\}")


def _spelt_out(letter: str) -> str:
    return f"{{U+{ord(letter):04X}}}"


def as_word(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    text = _SPECIAL.sub(lambda found: _spelt_out(found[0]), word)
    if os.name != "nt":
        # Only a POSIX shell halves these, and on Windows they begin the name of a network folder.
        text = re.sub(r"\\(?=[\\$])", lambda found: _spelt_out(found[0]), text)
    text = "".join(letter if letter.isprintable() else _spelt_out(letter) for letter in text)
    # Windows PowerShell drops an empty argument.
    return f'"{text or "{U+}"}"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(as_word, words))


def read_back(argument: str) -> str:
    """An argument as the shell gave it, with the letters that `as_word` spelt out."""

    def letter(found: re.Match[str]) -> str:
        if found[1] is None:
            return ""
        if (code := int(found[1], 16)) <= sys.maxunicode:
            return chr(code)
        return found[0]

    return _SPELT_OUT.sub(letter, argument)
