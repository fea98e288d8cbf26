"""Writing files whole or not at all, with text kept as text."""

from __future__ import annotations

import errno
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from .checks import brief

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]
_DRAFT = ".part"


def as_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name}={brief(value)} is not a path; pass a str or a pathlib.Path")
    return Path(value).expanduser()


def output_path(text: str) -> Path:
    """A file named on the command line, where "-" is the standard output."""
    return Path("/dev/stdout" if text == "-" else text)


def is_standard_output(path: Path | None) -> bool:
    return path is not None and path.as_posix() in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` only once it is complete and on disk."""
    try:
        with _opened(as_path("path", path)) as file:
            yield file
    except OSError as error:
        # The draft's name means nothing to the user, and a full disk's error has no name at all.
        if error.errno and (error.filename is None or str(error.filename).endswith(_DRAFT)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if is_standard_output(path):
        # Opening it again would cut short a file that the shell is appending to.
        sys.stdout.flush()
        with open(os.dup(1), "wb") as file:
            yield file
        return
    stream = re.fullmatch(r"/dev/stderr|/(dev|proc/self)/fd/\d+", path.as_posix())
    target = path if stream else path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist; create it first", str(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; name a file", str(path))
    if stream or (target.exists() and not target.is_file()):
        # A device or a pipe must be written to, never replaced.
        with target.open("ab" if stream else "wb") as file:
            yield file
        return
    draft = target.with_name(f".fairinv-{os.urandom(6).hex()}{_DRAFT}")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    for target, source in itertools.product(targets, inputs):
        if target.exists() and source.exists() and target.samefile(source):
            raise ValueError(f"{target} is one of the inputs, and would be overwritten; choose another --out")


def write_all(folder: PathLike, files: Mapping[str, bytes], inputs: Iterable[Path] = ()) -> list[Path]:
    """Writes files into a folder. None takes its place until all are written."""
    folder = as_path("folder", folder)
    targets = [folder / name for name in files]
    refuse_overwriting(targets, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as drafts:
        for target, content in zip(targets, files.values(), strict=True):
            file = drafts.enter_context(replacing(target))
            file.write(content)
            file.flush()
    return targets


def write_csv(frame: pd.DataFrame, path: PathLike | None) -> str | None:
    """Writes the table, or returns it as text. A spreadsheet will not take any of its text for a formula."""

    def defuse(value: Any) -> Any:
        risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
        return f"'{value}" if risky else value

    texts = {str(name): frame[name].map(defuse) for name in frame.select_dtypes(exclude="number")}
    # The writer quotes only the line breaks that it uses itself, and a bare return would start a new row.
    ending = "\r\uffff\n"
    text = frame.assign(**texts).rename(columns=defuse).to_csv(index=False, lineterminator=ending)
    text = text.replace(ending, "\n")
    if path is None:
        return text
    with replacing(path) as file:
        file.write(text.encode())
    return None
