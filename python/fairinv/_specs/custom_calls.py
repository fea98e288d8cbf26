"""Calls a `Custom` policy's function with the keywords that it asks for, and keeps its state."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Floats, brief, warn

State: TypeAlias = dict[str, NDArray[Any]]
Init: TypeAlias = Callable[[tuple[int, ...]], Mapping[str, ArrayLike]]

#: Booleans, integers and floats, which the core can hold as float64 while it clones walkers.
_NUMERIC_KINDS = "biuf"
#: Every function is given t, stock, supply, demand and capacity.
_POSITIONAL_ARGUMENTS = 5


def _parameters_of(fn: Callable[..., Any]) -> Mapping[str, inspect.Parameter] | None:
    """None if the signature cannot be read, as with some compiled functions."""
    try:
        return inspect.signature(fn).parameters
    except (TypeError, ValueError):
        return None


def keywords_of(fn: Callable[..., Any]) -> frozenset[str]:
    """Its keyword-only parameters, less those to which ``functools.partial`` has given a value."""
    parameters = (_parameters_of(fn) or {}).values()
    names = {parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY}
    if isinstance(fn, functools.partial):
        names -= fn.keywords.keys()
    return frozenset(names)


def require_matching_state(fn: Callable[..., Any], init: Any) -> None:
    """Refuses an ``init`` whose state the function cannot take, and a function whose state nothing makes."""
    if init is not None and not callable(init):
        raise TypeError(
            f"init={brief(init)} is not callable; pass init(shape), which returns a dict of arrays"
        )
    parameters = _parameters_of(fn)
    if parameters is None:
        return
    state = parameters.get("state")
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if init is not None and state is None and not takes_any:
        raise TypeError(
            f"init was given, and fn={brief(fn)} has no parameter called state; define it as "
            "fn(t, stock, supply, demand, capacity, *, state)"
        )
    if (
        init is None
        and state is not None
        and state.kind is state.KEYWORD_ONLY
        and state.default is state.empty
    ):
        raise TypeError(
            f"fn={brief(fn)} takes state, and init is None; pass init=lambda shape: "
            "{'mean': numpy.zeros(shape)}, or the like"
        )


def warn_of_missed_keywords(fn: Callable[..., Any]) -> None:
    """Warns of a ``regime`` or a ``surplus`` that keeps its default because it is not keyword-only."""
    parameters = [*(_parameters_of(fn) or {}).values()]
    for parameter in parameters[_POSITIONAL_ARGUMENTS:]:
        if parameter.name in ("regime", "surplus") and parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            warn(
                f"fn={brief(fn)} is not given the {parameter.name}, since that parameter is not "
                "keyword-only; "
                f"to get it, write (t, stock, supply, demand, capacity, *, {parameter.name})"
            )


def initial_state(init: Init, shape: tuple[int, ...]) -> State:
    """What ``init`` makes for that many stores, checked, and copied so that no array is shared."""
    made = init(shape)
    fix = "return a dict of numeric arrays that start with that shape, as in {'mean': numpy.zeros(shape)}"
    if not isinstance(made, Mapping):
        raise TypeError(f"init({shape}) returned {brief(made)}; {fix}")
    state = {name: np.array(value) for name, value in made.items()}
    for name, array in state.items():
        if array.shape[: len(shape)] != shape or array.dtype.kind not in _NUMERIC_KINDS:
            raise ValueError(
                f"init({shape}) made {name!r} of shape {array.shape} and type {array.dtype}; {fix}"
            )
    return state


def as_columns(state: State) -> Floats:
    """A row for each number of one store's state, with an entry for each store. Stores have two axes."""
    rows = [array.reshape(array.shape[0] * array.shape[1], -1).T for array in state.values()]
    return np.concatenate(rows, dtype=float) if rows else np.empty((0, 1))


class Caller:
    """The function as an engine calls it during one run. The state is made at the first call."""

    def __init__(self, fn: Callable[..., ArrayLike], init: Init | None, state: State | None = None) -> None:
        self.fn = fn
        self.init = init
        self.state = {} if state is None else state
        keywords = keywords_of(fn)
        self.needs_regime = "regime" in keywords
        self.needs_surplus = "surplus" in keywords

    @functools.cached_property
    def state_of_one(self) -> State:
        """The state with which each walker starts."""
        if self.init is None:
            return {}
        return initial_state(self.init, (1, 1))

    def __call__(
        self,
        period: int,
        stock: Floats,
        *arrays: Floats,
        regime: NDArray[Any] | None = None,
        surplus: Floats | None = None,
        columns: Floats | None = None,
    ) -> ArrayLike:
        """``columns`` is the state of walkers, as `as_columns` lays it out. It is updated in place."""
        keywords: dict[str, Any] = {}
        if self.needs_regime and regime is not None:
            keywords["regime"] = regime.astype(np.intp)
        if self.needs_surplus:
            keywords["surplus"] = surplus
        if self.init is None:
            return self.fn(period, stock, *arrays, **keywords)
        shape = stock.shape[:2]
        if columns is not None:
            self.state = self._from_columns(columns, shape)
        elif not self.state:
            self.state.update(initial_state(self.init, shape))
        elif any(np.shape(array)[:2] != shape for array in self.state.values()):
            raise ValueError(
                f"state has arrays that do not start with the shape {shape}; pass an empty dict in the first "
                "period, and that same dict afterwards"
            )
        lent = dict(self.state)
        answer = self.fn(period, stock, *arrays, **keywords, state=lent)
        self._take_back(lent, period)
        if columns is not None:
            columns[:] = as_columns(self.state).ravel()
        return answer

    def _from_columns(self, columns: Floats, shape: tuple[int, ...]) -> State:
        rows = columns.reshape(-1, shape[0] * shape[1])
        state = {}
        first = 0
        for name, one in self.state_of_one.items():
            own = rows[first : first + one.size].T.reshape(*shape, *one.shape[2:])
            state[name] = own.astype(one.dtype, order="C")
            first += one.size
        return state

    def _take_back(self, lent: State, period: int) -> None:
        """Accepts ``state[name] = new`` as well as an update in place, as long as the new array fits."""
        if lent.keys() != self.state.keys():
            raise ValueError(
                f"fn left the state with the names {[*lent]} at t={period}, and init made {[*self.state]}; "
                "make every array in init"
            )
        for name, array in self.state.items():
            if lent[name] is not array:
                try:
                    np.copyto(array, lent[name])
                except (TypeError, ValueError) as error:
                    raise ValueError(
                        f"fn set state[{name!r}] at t={period} to something that does not fit the array of "
                        f"shape {array.shape} and type {array.dtype} that init made ({error}); give it that "
                        "shape and type in init"
                    ) from None
