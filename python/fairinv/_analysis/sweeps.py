"""One analysis repeated over a family of models, as one table."""

from __future__ import annotations

import inspect
import itertools
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple

from .._results.optimal import OptimalPolicy
from .._specs.models import AnyModel, Model, MultiModel
from .._support.checks import brief, warn
from .._support.executors import gather
from .._support.seeds import as_seed
from .optimize import Optimum
from .simulation import run_grid

if TYPE_CHECKING:
    from collections.abc import Generator

    import pandas as pd

#: Python's warning filters belong to the whole process, so a pool's threads take turns to record them.
_RECORDING = threading.RLock()


class _Case(NamedTuple):
    #: Its parameters as they appear in messages, such as "sigma=2, cost=1".
    label: str
    model: AnyModel


class _Outcome(NamedTuple):
    table: pd.DataFrame
    warnings: list[tuple[str, type[Warning]]]


def sweep(
    make_model: Callable[..., AnyModel],
    parameters: Mapping[str, Iterable[Any]],
    run: Callable[..., Any] = run_grid,
    *,
    executor: Any = None,
    **arguments: Any,
) -> pd.DataFrame:
    """Runs one analysis on a model for each combination of the parameters.

    Every model gets the same seed. An error or a warning says which model it is about.

    Args:
        make_model: Takes the parameters as keywords, and returns a `Model` or a `MultiModel`.
        parameters: The values of each parameter. Several make a product, in which the last varies fastest.
        run: Called as ``run(model, **arguments)``: `run_grid`, `solve_grid`, `estimate_grid`, `frontier`,
            `optimize`, `optimal_policy`, or any function that returns a DataFrame or something with
            ``to_pandas()``.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client``. It is passed on if ``run`` has such
            an argument, and otherwise gets a task for each model. The table has the same bits either way.
        arguments: For ``run``, such as ``capacities`` and ``deltas``.

    Returns:
        The tables one below another, with a first column for each parameter.

    Examples:
        >>> import fairinv as fi
        >>> def noisy(sigma):
        ...     return fi.Model(fi.Normal(5, sigma), fi.Normal(5, sigma))
        >>> table = fi.sweep(noisy, {"sigma": [0.5, 1]}, capacities=10, deltas=[0, 0.1], horizon=100)
        >>> table.sigma.tolist(), table.delta.tolist()
        ([0.5, 0.5, 1.0, 1.0], [0.0, 0.1, 0.0, 0.1])
    """
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("sweep needs pandas; run pip install pandas") from None

    if not callable(make_model):
        raise TypeError(f"make_model={brief(make_model)} is not callable; pass a function that makes a model")
    if not callable(run):
        raise TypeError(f"run={brief(run)} is not callable; pass a function such as fairinv.run_grid")
    points = _points(parameters)
    arguments = _reusable(arguments)
    # Every model is made before any is run, so that a bad value fails at once.
    cases = [_case(make_model, point) for point in points]
    tables = {}
    with closing(_outcomes(run, cases, arguments, executor)) as outcomes:
        for index, outcome in outcomes:
            _require_no_clash(parameters, outcome.table)
            _repeat_warnings(cases[index].label, outcome.warnings)
            tables[index] = outcome.table
    in_order = [tables[index] for index in range(len(cases))]
    whole = pd.concat(in_order, ignore_index=True)
    lengths = [len(table) for table in in_order]
    for place, name in enumerate(parameters):
        values = [point[name] for point in points]
        # Beside numbers, pandas would turn None into NaN.
        column = pd.Series(values, dtype=object if any(value is None for value in values) else None)
        whole.insert(place, name, column.repeat(lengths).reset_index(drop=True))
    return whole


def _points(parameters: Any) -> list[dict[str, Any]]:
    """The keywords of each call of ``make_model``."""
    example = "{'sigma': [0.5, 1, 2]}"
    if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
        raise TypeError(f"parameters={brief(parameters)} does not map names to values; pass {example}")
    if not parameters:
        raise ValueError(f"parameters is empty; pass at least one, as in {example}")
    axes = []
    for name, given in parameters.items():
        is_one_value = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", 1) == 0
        if is_one_value or not isinstance(given, Iterable):
            raise TypeError(f"parameters[{name!r}]={brief(given)} is not a list of values; put it in a list")
        values = list(given)
        if not values:
            raise ValueError(f"parameters[{name!r}] is empty; pass at least one value")
        axes.append(values)
    return [dict(zip(parameters, values, strict=True)) for values in itertools.product(*axes)]


def _reusable(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments, without the iterators and generators of random numbers that one run would use up."""
    if "model" in arguments:
        raise TypeError(
            f"model={brief(arguments['model'])} was given, but make_model makes them; leave it out"
        )
    reusable = dict(arguments)
    for name, value in arguments.items():
        if name == "seed":
            reusable[name] = as_seed(value)
        elif isinstance(value, Iterator):
            reusable[name] = tuple(value)
    return reusable


def _case(make_model: Callable[..., AnyModel], point: dict[str, Any]) -> _Case:
    label = ", ".join(f"{name}={brief(value)}" for name, value in point.items())
    try:
        with _recorded_warnings() as caught:
            model = make_model(**point)
    except Exception as error:
        raise _failure(f"make_model({label})", error) from error
    if not isinstance(model, Model | MultiModel):
        raise TypeError(
            f"make_model({label}) returned {brief(model)}, which is not a model; return a fairinv.Model or "
            "a fairinv.MultiModel"
        )
    _repeat_warnings(label, caught)
    return _Case(label, model)


def _outcomes(
    run: Callable[..., Any], cases: list[_Case], arguments: dict[str, Any], executor: Any
) -> Generator[tuple[int, _Outcome], None, None]:
    """Yields each case's index and outcome, as they finish."""
    if executor is not None and "executor" not in inspect.signature(run).parameters:
        import cloudpickle

        # A process pool's own pickler would refuse a lambda.
        tasks = [(cloudpickle.dumps((run, case, arguments)),) for case in cases]
        yield from gather(executor, _run_pickled, tasks)
        return
    if executor is not None:
        arguments = {**arguments, "executor": executor}
    for index, case in enumerate(cases):
        yield index, _run_case(run, case, arguments)


def _run_pickled(task: bytes) -> _Outcome:
    import cloudpickle

    return _run_case(*cloudpickle.loads(task))


def _table_of(result: Any) -> Any:
    """A result's own table, or one row for a best policy. Anything else is returned as it is."""
    import pandas as pd

    if isinstance(result, Optimum):
        row = {"value": result.value, "error": result.error, "method": result.method, "weak": result.weak}
        return pd.DataFrame([{"policy": result.policy, **row}])
    if isinstance(result, OptimalPolicy):
        return pd.DataFrame([{"policy": result.policy, "value": result.value, "bound": result.bound}])
    if hasattr(result, "to_pandas"):
        return result.to_pandas()
    return result


def _run_case(run: Callable[..., Any], case: _Case, arguments: dict[str, Any]) -> _Outcome:
    import pandas as pd

    try:
        with _recorded_warnings() as caught:
            result = run(case.model, **arguments)
            table = _table_of(result)
    except (TypeError, ValueError) as error:
        raise _failure(f"the run with {case.label}", error) from error
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"run returned {brief(result)}, which has no table; return a DataFrame, or a result that has "
            "to_pandas()"
        )
    if any(name is not None for name in table.index.names):
        table = table.reset_index()
    return _Outcome(table, caught)


def _failure(what: str, error: Exception) -> Exception:
    if isinstance(error, TypeError):
        return TypeError(f"{what} failed: {error}")
    if isinstance(error, ValueError):
        return ValueError(f"{what} failed: {error}")
    return ValueError(f"{what} failed: {error!r}")


def _require_no_clash(parameters: Iterable[str], table: pd.DataFrame) -> None:
    for name in parameters:
        if name in table.columns:
            raise ValueError(
                f"parameters has {name!r}, which is also a column of the run's table; call it something "
                f"else, such as 'model_{name}'"
            )


@contextmanager
def _recorded_warnings() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Holds warnings back. The list has each distinct one once the block ends."""
    distinct: list[tuple[str, type[Warning]]] = []
    # The main thread takes no turn, since it may be waiting for the threads that do.
    is_main = threading.current_thread() is threading.main_thread()
    with nullcontext() if is_main else _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield distinct
    distinct.extend(dict.fromkeys((str(each.message), each.category) for each in caught))


def _repeat_warnings(label: str, caught: list[tuple[str, type[Warning]]]) -> None:
    for message, category in caught:
        warn(f"with {label}: {message}", category)
