"""Saved results: a ZIP of one JSON description and NumPy arrays, with no pickle. See docs/formats.md."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

import numpy as np

from . import _distributions, _models, _policies
from ._checks import require_memory
from ._files import PathLike, as_path, replacing
from ._results import GridResult
from ._statistics import NAMES, Tables
from ._totals import Totals, name_by_position

FORMAT, FORMAT_VERSION, _HEADER = "fairinv-result", 2, "result.json"

# The only classes that a file can make the loader call.
_CLASSES = {
    name: getattr(module, name)
    for module, names in (
        (
            _distributions,
            "Bernoulli Constant Discrete Empirical Exponential Normal Periodic Poisson Resampled",
        ),
        (_models, "Model MultiModel"),
        (_policies, "BangBang Greedy Hindsight Static Target"),
    )
    for name in names.split()
}


@dataclass(frozen=True)
class _UnsavedFunction:
    """Stands in for a `Custom` policy's code, which a file never holds."""

    __name__: str

    def __call__(self, *arguments: Any) -> NoReturn:
        raise ValueError(
            f"the code of Custom({self.__name__}) is not kept in a saved file; pass your own Custom(fn)"
        )


class _UnsavedDistribution(_distributions.Distribution):
    """Stands in for a user's own SciPy class."""

    text: str

    def __init__(self, text: str, mean: float) -> None:
        self._freeze(mean, text=text, mean=mean)

    def _law(self) -> NoReturn:
        raise ValueError(f"the code of {self.text} is not kept in a saved file; build the model again")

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
    if isinstance(value, _policies.Custom):
        return {"custom": getattr(value.fn, "__name__", type(value.fn).__name__)}
    if isinstance(value, _distributions.Distribution):
        if type(value).__name__ not in _CLASSES:
            scipy: Any = value
            if not getattr(value, "family", None):
                return {"unsaved": repr(value), "mean": value.mean()}
            # As text, since JSON has no infinity and a truncated normal may have an open end.
            return {"scipy": scipy.family, "arguments": {key: repr(x) for key, x in scipy.arguments.items()}}
        arguments = value._parameters
    elif isinstance(value, _policies.Policy | _models.Model | _models.MultiModel):
        arguments = {field.name: getattr(value, field.name) for field in fields(value)}
    else:
        return value
    name = next(kind.__name__ for kind in type(value).__mro__ if kind.__name__ in _CLASSES)
    return {"class": name, "arguments": {key: _encode(item, arrays) for key, item in arguments.items()}}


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
            return _CLASSES[name](**each(arguments))
        case {"custom": str(name)}:
            return _policies.Custom(_UnsavedFunction(name))
        case {"unsaved": str(text), "mean": mean}:
            return _UnsavedDistribution(text, mean)
        case {"scipy": name, "arguments": arguments}:
            from scipy import stats

            if not isinstance(family := getattr(stats, name), stats.rv_continuous | stats.rv_discrete):
                raise TypeError(f"{name} is not a distribution")
            return _distributions.as_distribution(
                name, family(**{key: float(x) for key, x in arguments.items()})
            )
        case dict():
            raise TypeError("it has an entry of unknown kind")
    return value


def save(result: GridResult, path: PathLike) -> None:
    arrays: list[Any] = []
    parts = {
        name: getattr(result, name) for name in ("version", "settings", "model", "capacities", "policies")
    }
    parts |= {**result._tables._asdict(), "totals": result._totals and result._totals._asdict()}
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


def load(path: PathLike) -> GridResult:
    """Reads what `GridResult.save` wrote. Nothing in the file is run as code."""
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


def _read(archive: zipfile.ZipFile, path: str) -> GridResult:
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
    return GridResult(
        parts["model"],
        parts["capacities"],
        parts["policies"],
        parts["settings"],
        tables,
        totals,
        parts["version"],
    )
