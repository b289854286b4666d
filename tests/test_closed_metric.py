"""A way that only a later metric closes is, for the queries that use that metric, a way that is not there."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import close
from scenes import CLOSED, METRICS, random_place, scenes

import spdb


def with_closed(scene, ways, metrics):
    def closed(edge):
        return edge.costs | {
            m: tuple(CLOSED if (edge.id, back) in ways else edge.costs[m][back] for back in (0, 1)) for m in metrics
        }

    return replace(scene, edges=[edge._replace(costs=closed(edge)) for edge in scene.edges])


def costs(query, *arguments, **options):
    try:
        found = query(*arguments, **options)
    except spdb.NoRoute:
        return []
    if isinstance(found, np.ndarray):
        return found.ravel().tolist()
    routes = [found] if isinstance(found, spdb.Route) else found
    assert all(route.costs["toll"] < math.inf for route in routes)
    return [route.cost for route in routes]


def questions(scene, chance):
    """Each is a query's name, arguments and options, and the methods that answer it."""
    ends = [scene.argument(random_place(scene, chance)) for _ in range(2)]
    (first, second), toll = chance.sample(METRICS, 2), {"metric": "toll"}
    limit = chance.uniform(0, 3) * max(c for edge in scene.edges for c in edge.costs[second] if c < CLOSED)
    return [
        ("shortest_path", ends, toll, ["dijkstra", "hierarchy", "pb_tree"]),
        ("k_shortest_paths", [*ends, 4], toll, ["iter_bound", "hierarchy"]),
        ("constrained_path", ends, {"minimize": first, "budget": {second: limit}}, ["search", "qhl"]),
        ("pareto_paths", [*ends, (first, second)], {}, ["search", "qhl"]),
        ("sequenced_routes", [*ends, ["inn", "pub"], 3], toll, ["layered", "star", "pruning"]),
        ("autonomy_path", [*ends, limit, "inn"], {"metric": first, "hop_metric": second}, ["auto"]),
        ("cost_matrix", [ends, ends], toll, ["labels", "hierarchy", "dijkstra"]),
    ]


@settings(max_examples=8)
@given(scenes(max_vertices=6, max_lines=12), st.randoms(use_true_random=True))
def test_every_method_agrees_with_a_network_where_all_metrics_close_them(db, scene, chance):
    # The first edge stays open, so that no metric is empty.
    ways = {(edge.id, back) for edge in scene.edges[1:] for back in (0, 1) if chance.random() < 0.25}
    # No place lies on a line that closes altogether: there it would snap to another one.
    edges = [edge for edge in with_closed(scene, ways, METRICS).edges if min(edge.costs["cost"]) < CLOSED]
    spots = replace(scene, edges=edges).spots()
    scene.pois = [(i, kind, at if at in (*scene.vertices, *spots) else spots[0]) for i, kind, at in scene.pois]
    network = with_closed(scene, ways, ["toll"]).load(db, "partly_closed")
    plain = with_closed(scene, ways, METRICS).load(db, "wholly_closed")
    for kind in ("landmarks", "labels", "partition"):
        network.build_index(kind, metric="toll")
    for pair in (METRICS, METRICS[::-1]):
        network.build_index("skyline", metric=pair)
    for _ in range(12):
        for name, arguments, options, methods in questions(replace(scene, edges=edges), chance):
            expected = costs(getattr(plain, name), *arguments, **options)
            for method in methods:
                found = costs(getattr(network, name), *arguments, **options, method=method)
                assert found == close(expected), (name, arguments, options, method)
