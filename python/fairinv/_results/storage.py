"""Saved results: a ZIP of one JSON description and NumPy arrays, with no pickle. See docs/formats.md."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from .._specs.distribution import Distribution
from .._specs.policies import Custom
from .._specs.processes import as_distribution
from .._specs.registry import Spec, registered, saved_form
from .._support.entries import AT_LEAST_ONE, BadEntry, Entry, one_of
from .._support.files import PathLike, as_path, replacing
from .._support.memory import require_memory
from .contents import Contents
from .validation import checked_contents
from .weakness import all_diagnostics

FORMAT = "fairinv-result"
FORMAT_VERSION = 4
_HEADER = "result.json"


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

    def _sampler_spec(self) -> NoReturn:
        raise ValueError(f"the code of {self.text} is not kept in a saved file; build the model again")

    def _parts(self) -> NoReturn:
        self._sampler_spec()

    def _support(self) -> NoReturn:
        self._sampler_spec()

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


def _decode(entry: Entry, archive: zipfile.ZipFile) -> Any:
    """The value that `_encode` wrote. Only registered classes and SciPy's families can be built."""

    def each(items: Entry) -> dict[str, Any]:
        return {key: _decode(item, archive) for key, item in items.members().items()}

    with entry.blamed():
        match entry.value:
            case list():
                return tuple(_decode(item, archive) for item in entry.elements())
            case {"array": _}:
                return _load_array(entry["array"], archive)
            case {"mapping": items}:
                return each(replace(entry, value=items))
            case {"class": _}:
                kinds = registered(Spec)
                return kinds[entry["class"].read(str, one_of(kinds))](**each(entry["arguments"]))
            case {"custom": _}:
                return Custom(_UnsavedFunction(entry["custom"].read(str)))
            case {"unsaved": _}:
                return _UnsavedDistribution(entry["unsaved"].read(str), entry["mean"].read(float))
            case {"scipy": _}:
                return _scipy_distribution(entry)
            case dict():
                entry.refuse("one of the keys array, mapping, class, scipy, custom and unsaved")
    return entry.value


def _load_array(index: Entry, archive: zipfile.ZipFile) -> Any:
    try:
        content = archive.read(f"{index.read(int)}.npy")
    except KeyError:
        index.refuse("the number of a .npy file in the archive")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _scipy_distribution(entry: Entry) -> Distribution:
    from scipy import stats

    name = entry["scipy"].read(str)
    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        entry["scipy"].refuse('the name of a distribution in scipy.stats, such as "gamma"')
    arguments = {}
    for key, argument in entry["arguments"].members().items():
        with argument.blamed():
            arguments[key] = float(argument.value)
    return as_distribution(name, family(**arguments))


def write_result(result: Contents, path: PathLike) -> None:
    arrays: list[Any] = []
    parts = {
        name: getattr(result, name) for name in ("version", "settings", "model", "capacities", "policies")
    }
    parts |= {**result.tables._asdict(), "totals": result.totals and result.totals.saved_form()}
    parts["received"] = result.histograms and result.histograms._asdict()
    diagnostics = all_diagnostics(result)
    parts["marks"] = diagnostics and diagnostics._asdict()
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
        except BadEntry as error:
            raise ValueError(
                f"path={str(path)!r} is not a saved fairinv result as it stands: {error}. Correct it, or "
                "save the result again"
            ) from None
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
    header = Entry(json.loads(archive.read(_HEADER)))
    header["format"].read(str, one_of([FORMAT]))
    version = header["format_version"].read(int, AT_LEAST_ONE)
    if version > FORMAT_VERSION:
        raise _NewerFormatError(
            f"path={path!r} has format version {version}, newer than the version {FORMAT_VERSION} that this "
            f"fairinv reads; upgrade fairinv"
        )
    return checked_contents(
        {name: _decode(part, archive) for name, part in header.members().items()}, version
    )
