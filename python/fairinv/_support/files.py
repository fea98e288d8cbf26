"""Writing files whole or not at all, with text kept as text."""

from __future__ import annotations

import errno
import itertools
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, TypeAlias

from .checks import brief
from .interrupts import deferring_interrupts

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]
_DRAFT = ".part"
_STREAM = re.compile(r"/dev/stderr|/(dev|proc/self)/fd/\d+")
_IN_USE = "it is open in another program, such as Excel, or is protected; close it and try again"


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
def in_plain_words(path: PathLike) -> Iterator[None]:
    """Makes an error name this file, and say to close it if that may be all that is wrong."""
    try:
        yield
    except OSError as error:
        # The draft's name means nothing to the user, and a full disk's error has no name at all.
        is_nameless = error.filename is None or str(error.filename).endswith(_DRAFT)
        is_refused = isinstance(error, PermissionError) or error.errno == errno.EBUSY
        # Windows says only "access is denied" of a file that another program holds.
        if is_refused and os.path.isfile(path) and (os.name == "nt" or error.filename2):
            raise PermissionError(errno.EACCES, _IN_USE, str(path)) from None
        if error.errno and is_nameless:
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A new file that takes the place of ``path`` only once it is complete and on disk."""
    place = as_path("path", path)
    with in_plain_words(place), ExitStack() as stack:
        if (target := _replaceable(place)) is None:
            yield stack.enter_context(_device(place))
            return
        draft = stack.enter_context(_draft_of(target))
        with _writing(draft, target) as file:
            yield file
        draft.replace(target)


def _replaceable(path: Path) -> Path | None:
    """The file that a path leads to. A device or a pipe has none: it must be written to, never replaced."""
    if is_standard_output(path) or _STREAM.fullmatch(path.as_posix()):
        return None
    target = path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist; create it first", str(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "this is a folder; name a file", str(path))
    if target.exists() and not target.is_file():
        return None
    return target


def _device(path: Path) -> BinaryIO:
    """Opens a device, a pipe or a standard stream for writing."""
    if is_standard_output(path):
        # Opening it again would cut short a file that the shell is appending to.
        sys.stdout.flush()
        return open(os.dup(1), "wb")
    if _STREAM.fullmatch(path.as_posix()):
        return path.open("ab")
    return path.open("wb")


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """A name beside the target, which is cleared away afterwards."""
    draft = target.with_name(f".fairinv-{os.urandom(6).hex()}{_DRAFT}")
    try:
        yield draft
    finally:
        if draft.exists():
            # Windows does not delete a file that is read-only.
            with suppress(OSError):
                draft.chmod(stat.S_IRUSR | stat.S_IWUSR)
            draft.unlink()


@contextmanager
def _writing(draft: Path, target: Path) -> Iterator[BinaryIO]:
    """Opens the draft. On success it is synced to disk, and given the permissions of the target."""
    with draft.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        draft.chmod(target.stat().st_mode)


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raises if a target is the same file as an input, under any name."""
    for target, source in itertools.product(targets, inputs):
        if target.exists() and source.exists() and target.samefile(source):
            raise ValueError(f"{target} is one of the inputs, and would be overwritten; choose another --out")


def write_all(folder: PathLike, files: Mapping[str, bytes], inputs: Iterable[Path] = ()) -> list[Path]:
    """Writes files into a folder, all or none: if one cannot take its place, those before it are put back.

    Ctrl-C waits until that is done. Only a kill can leave a mixture, in which the first files are new.
    """
    folder = as_path("folder", folder)
    places = [folder / name for name in files]
    refuse_overwriting(places, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    with deferring_interrupts(), ExitStack() as drafts, ExitStack() as undoing:
        moves = []
        for place, content in zip(places, files.values(), strict=True):
            with in_plain_words(place):
                if (target := _replaceable(place)) is None:
                    raise ValueError(f"{place} is not an ordinary file; remove it, or choose another folder")
                draft, backup = (drafts.enter_context(_draft_of(target)) for _ in range(2))
                with _writing(draft, target) as file:
                    file.write(content)
                if target.exists():
                    shutil.copy2(target, backup)
            moves.append((place, draft, target, backup))
        for place, draft, target, backup in moves:
            undoing.callback(_put_back, draft, backup, target)
            with in_plain_words(place):
                draft.replace(target)
        undoing.pop_all()
    return places


def _put_back(draft: Path, backup: Path, target: Path) -> None:
    """Undoes the move of a draft to its target, if it took place."""
    if draft.exists():
        return
    if backup.exists():
        backup.replace(target)
    else:
        target.unlink()


def write_csv(frame: pd.DataFrame, path: PathLike | None) -> str | None:
    """Writes the table, or returns it as text. A spreadsheet will not take any of its text for a formula."""

    def defuse(value: Any) -> Any:
        risky = isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r"))
        if risky:
            return f"'{value}"
        return value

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
