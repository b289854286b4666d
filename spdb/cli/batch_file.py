"""The table that `spdb batch` reads: from cells to a query's arguments."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import spdb
from spdb.cli import options
from spdb.queries.batch import plan_of

if TYPE_CHECKING:
    from spdb.etl.rows.table import Table

_BUDGET = re.compile(r"budget[_ :](.+)", re.IGNORECASE)


class Query(StrEnum):
    """The commands' names, by the names of their methods."""

    shortest_path = "route"
    k_shortest_paths = "paths"
    constrained_path = "constrained"
    pareto_paths = "pareto"
    sequenced_routes = "sequenced"
    nearest = "nearest"
    autonomy_path = "autonomy"


def _names(text: str) -> list[str]:
    return [name.strip() for name in re.split(r"[,;|]", text)]


_READERS: dict[str, Callable[[str], object]] = {
    "source": options.place,
    "target": options.place,
    "stations": options.category_or_ids,
    "k": int,
    **dict.fromkeys(("max_hop", "max_overlap", "max_snap"), float),
    **dict.fromkeys(("via", "metrics"), _names),
    **dict.fromkeys(("metric", "method", "minimize", "category", "hop_metric"), str),
}
_ENDS = {"source": ("source", "from", "start", "origin"), "target": ("target", "to", "end", "destination")}
_AXES = {"x": ("lon", "x", "lng", "longitude"), "y": ("lat", "y", "latitude")}
_GUESSES = (
    {role: (role,) for role in ("id", *_READERS)}
    | _ENDS
    | {
        f"{end}_{axis}": tuple(f"{word}_{ending}" for word in words for ending in endings)
        for end, words in _ENDS.items()
        for axis, endings in _AXES.items()
    }
)


def read_queries(file: Path) -> "Table":
    from spdb.etl.rows import read_table
    from spdb.etl.rows.header import Header

    header = Header(_GUESSES, {})
    header.assign(table := read_table(file, header))
    return table


def arguments(table: "Table", query: Query, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Columns that the query does not take are the user's own."""
    if fault := table._first_fault:
        raise spdb.InvalidInput(f"{fault[1]} Correct it.")
    taken = inspect.signature(plan_of(query.name)).parameters
    for option in given.keys() - taken.keys():
        raise typer.BadParameter(f"The query {query.value} takes no {option}.", param_hint=f"--{option}")
    free_ends = dict.fromkeys(_ENDS) if query is Query.sequenced_routes else {}
    rows: list[dict[str, Any]] = [free_ends | given for _ in range(table.count)]
    for role in (role for role in _READERS if role in table and role in taken):
        for row, value in zip(rows, _cells(table, table.roles[role], _READERS[role]), strict=True):
            row |= {} if value is None else {role: value}
    if query is Query.nearest and "target" in table:  # as in `spdb nearest --to`
        for row, value in zip(rows, _cells(table, table.roles["target"], str), strict=True):
            row |= {} if value is None or "category" in row else {"category": value}
    for end in (end for end in _ENDS if end in taken and f"{end}_x" in table and f"{end}_y" in table):
        xs, ys = (_cells(table, table.roles[f"{end}_{axis}"], float) for axis in _AXES)
        for row, *point in zip(rows, xs, ys, strict=True):
            row |= {} if point == [None, None] else {end: tuple(point)}
    for budget in filter(None, map(_BUDGET.fullmatch, table.columns if "budget" in taken else ())):
        for row, value in zip(rows, _cells(table, budget[0], float), strict=True):
            row.setdefault("budget", {}).update({} if value is None else {budget[1]: value})
    needed = [name for name, parameter in taken.items() if parameter.default is parameter.empty][1:]
    for number, row in enumerate(rows):
        for argument in (argument for argument in needed if argument not in row):
            column = {"source": "from", "target": "to", "budget": "budget_METRIC"}.get(argument, argument)
            raise spdb.InvalidInput(
                f"{table.origin}, {table.place(number)}: there is no {argument}. Give it in a column called {column}."
            )
    return rows


def metric_arguments(query: Query, metric: str | None, of_network: Sequence[str]) -> dict[str, Any]:
    """What --metric means to the query's own command, and its default there."""
    if query is Query.constrained_path:
        return {"minimize": of_network[0] if metric is None else metric}
    if query is Query.pareto_paths:
        return {"metrics": of_network[:2] if metric is None else options.names([metric])}
    return {"metric": metric}


def _cells(table: "Table", column: str, read: Callable[[str], object]) -> Iterator[object]:
    """None for an empty one."""
    from spdb.etl.rows.table import is_blank, show

    for number, cell in enumerate(table.columns[column]):
        try:
            yield None if is_blank(cell) else read(str(cell).strip())
        except (ValueError, typer.BadParameter):
            wanted = "a whole number" if read is int else "a number, as in 2.5" if read is float else "a place"
            raise spdb.InvalidInput(
                f"{table.origin}, {table.place(number)}, column {column!r}: {show(cell)} is not {wanted}. Correct it."
            ) from None
