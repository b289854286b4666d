"""`spdb index`."""

import re
from typing import Annotated

import typer

import spdb
from spdb.cli import options
from spdb.cli.terminal import print_table

Kind = Annotated[str, typer.Argument(metavar="KIND", help="hierarchy, landmarks, labels, partition or skyline.")]
Metrics = Annotated[list[str] | None, options.metrics("The metric; for a skyline the minimized, then the budgeted.")]
_BYTES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


def build(
    name: options.Network,
    kind: Kind,
    metrics: Metrics = None,
    max_bytes: Annotated[str | None, typer.Option(metavar="SIZE", help="skyline: its budget, such as 500MB.")] = None,
    clusters: Annotated[int | None, typer.Option(metavar="N", help="partition: how many clusters.")] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="landmarks: how many. Default: 16.")] = None,
    timeout: options.Timeout = None,
) -> None:
    """Build an index and store it in the database.

    Example: spdb index build helsinki skyline --metric time,distance --max-bytes 200MB
    """
    chosen = options.given(max_bytes=None if max_bytes is None else _size(max_bytes), clusters=clusters, count=count)
    with spdb.connect() as db:
        network = db.network(name)
        network.build_index(kind, metric=options.names(metrics) or None, timeout=timeout, **chosen)
        print_indexes(network)


def refresh(name: options.Network, timeout: options.Timeout = None) -> None:
    """Rebuild the indexes that are stale or damaged. Queries go on meanwhile.

    Example: spdb index refresh helsinki
    """
    with spdb.connect() as db:
        network = db.network(name)
        network.refresh_indexes(timeout=timeout)
        print_indexes(network)


def drop(name: options.Network, kind: Kind, metrics: Metrics = None) -> None:
    """Remove an index; with no metric, all of that kind.

    Example: spdb index drop helsinki landmarks
    """
    with spdb.connect() as db:
        db.network(name).drop_index(kind, metric=options.names(metrics) or None)


def _size(text: str) -> int:
    if not (parts := re.fullmatch(r"\s*(\d{1,18}(?:\.\d+)?)\s*([kmgt]?)b?\s*", text.lower())):
        raise typer.BadParameter("Write a size such as 500MB or 2.5GB.", param_hint="--max-bytes")
    return int(float(parts[1]) * _BYTES[parts[2]])


def print_indexes(network: spdb.Network) -> None:
    rows = [
        (
            index.kind,
            ", ".join(index.metrics) or "all",
            round(index.size / 1e6, 2),
            "stale" if index.stale else "current",
        )
        for index in network.indexes()
    ]
    print_table(("index", "metrics", "MB", "state"), rows)
