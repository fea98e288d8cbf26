"""Saved results: a ZIP of one JSON description and NumPy arrays, with no pickle. See docs/formats.md."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._engine.marks import Mark, Marks
from .._engine.receipts import Receipts
from .._engine.statistics import NAMES, Tables
from .._engine.totals import Totals, name_by_position
from .._specs.distribution import Distribution
from .._specs.policies import Custom
from .._specs.processes import as_distribution
from .._specs.registry import Spec, registered, saved_form
from .._support.files import PathLike, as_path, replacing
from .._support.memory import require_memory
from .contents import Contents
from .weakness import all_marks

FORMAT, FORMAT_VERSION, _HEADER = "fairinv-result", 3, "result.json"


@dataclass(frozen=True)
class _UnsavedFunction:
    """Stands in for a `Custom` policy's code, which a file never holds."""

    __name__: str

    def __call__(self, *arguments: Any) -> NoReturn:
        raise ValueError(
            f"the code of Custom({self.__name__}) is not kept in a saved file; pass your own Custom(fn)"
        )


class _UnsavedDistribution(Distribution):
    """Stands in for a user's own SciPy class."""

    text: str

    def __init__(self, text: str, mean: float) -> None:
        self._freeze(mean, text=text, mean=mean)

    def _law(self) -> NoReturn:
        raise ValueError(f"the code of {self.text} is not kept in a saved file; build the model again")

    def _parts(self) -> NoReturn:
        self._law()

    def _support(self) -> NoReturn:
        self._law()

    def _saved_form(self) -> dict[str, Any]:
        return {"unsaved": self.text, "mean": self._mean}

    def __repr__(self) -> str:
        return self.text


def _encode(value: Any, arrays: list[Any]) -> Any:
    """JSON for a value. Its arrays are appended to ``arrays``, and referred to by their place there."""
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, Mapping):
        return {"mapping": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, Spec):
        form = saved_form(value)
        if "class" in form:
            form["arguments"] = {key: _encode(item, arrays) for key, item in form["arguments"].items()}
        return form
    return value


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    def each(items: dict[str, Any]) -> dict[str, Any]:
        return {key: _decode(item, archive) for key, item in items.items()}

    match value:
        case list():
            return tuple(_decode(item, archive) for item in value)
        case {"array": index}:
            return np.load(io.BytesIO(archive.read(f"{index}.npy")), allow_pickle=False)
        case {"mapping": items}:
            return each(items)
        case {"class": name, "arguments": arguments}:
            return registered(Spec)[name](**each(arguments))
        case {"custom": str(name)}:
            return Custom(_UnsavedFunction(name))
        case {"unsaved": str(text), "mean": mean}:
            return _UnsavedDistribution(text, mean)
        case {"scipy": name, "arguments": arguments}:
            from scipy import stats

            if not isinstance(family := getattr(stats, name), stats.rv_continuous | stats.rv_discrete):
                raise TypeError(f"{name} is not a distribution")
            return as_distribution(name, family(**{key: float(x) for key, x in arguments.items()}))
        case dict():
            raise TypeError("it has an entry of unknown kind")
    return value


def write_result(result: Contents, path: PathLike) -> None:
    arrays: list[Any] = []
    parts = {
        name: getattr(result, name) for name in ("version", "settings", "model", "capacities", "policies")
    }
    parts |= {**result.tables._asdict(), "totals": result.totals and result.totals._asdict()}
    parts["received"] = result.receipts and result.receipts._asdict()
    marks = all_marks(result)
    parts["marks"] = marks and marks._asdict()
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    header |= {name: _encode(part, arrays) for name, part in parts.items()}
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_HEADER, json.dumps(header, indent=1))
        for index, array in enumerate(arrays):
            with archive.open(f"{index}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


class _NewerFormatError(ValueError):
    pass


def read_result(path: PathLike) -> Contents:
    with as_path("path", path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive, str(path))
        except (_NewerFormatError, MemoryError):
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            RuntimeError,
        ) as error:
            raise ValueError(
                f"path={str(path)!r} is not a saved fairinv result, or is damaged or cut short ({error}); "
                "pass a file written by result.save()"
            ) from None


def _read(archive: zipfile.ZipFile, path: str) -> Contents:
    require_memory(
        2 * sum(member.file_size for member in archive.infolist()), path, "load it on a larger machine"
    )
    header = json.loads(archive.read(_HEADER))
    if header["format"] != FORMAT:
        raise ValueError("it has another format")
    if header["format_version"] > FORMAT_VERSION:
        raise _NewerFormatError(
            f"path={path!r} has format version {header['format_version']}, newer than the version "
            f"{FORMAT_VERSION} that this fairinv reads; upgrade fairinv"
        )
    parts = {name: _decode(part, archive) for name, part in header.items()}
    tables = Tables(*(parts[name] for name in Tables._fields))
    if any(
        tables.overall[name].shape != (len(parts["capacities"]), len(parts["policies"])) for name in NAMES
    ):
        raise ValueError("its arrays do not fit its axes")
    if (totals := parts["totals"]) is not None:
        totals = name_by_position(totals) if header["format_version"] == 1 else Totals(**totals)
    return Contents(
        parts["model"],
        parts["capacities"],
        parts["policies"],
        parts["settings"],
        tables,
        totals,
        parts["version"],
        _receipts(parts.get("received"), tables),
        _marks(parts.get("marks"), tables),
    )


def _marks(saved: dict[str, Any] | None, tables: Tables) -> Marks | None:
    """Versions 1 and 2 have none."""
    if saved is None:
        return None
    marks = Marks(**saved)
    for codes_by_name, table in zip(marks, tables, strict=True):
        for name, codes in codes_by_name.items():
            if (
                codes.shape != table[name].shape
                or codes.dtype != np.int8
                or not np.isin(codes, list(Mark)).all()
            ):
                raise ValueError("its weak marks do not fit its statistics")
    return marks


def _receipts(saved: dict[str, Any] | None, tables: Tables) -> Receipts | None:
    """Versions 1 and 2 have none."""
    if saved is None:
        return None
    receipts = Receipts(**saved)
    fits = receipts.resolution.shape[:2] == tables.overall["overflow"].shape
    if (
        not fits
        or len(receipts.starts) != receipts.resolution.size + 1
        or receipts.starts[-1] != len(receipts.amounts)
    ):
        raise ValueError("what people received does not fit its axes")
    return receipts
