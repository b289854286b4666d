"""Hub labels, sequenced routes and cost matrices, through the Python API with the database check.

Besides New York, the folder holds california/{edges,vertices,pois-on-vertices}.csv and osm/aachen.osm.pbf.
The peer is routingkit-cch.
"""

import gzip
import time
from functools import partial

import numpy as np
import routingkit_cch as routingkit
from common import (
    NEW_YORK_VERTICES,
    SweepReport,
    duration,
    load_new_york,
    new_york_files,
    new_york_sweep,
    parser,
    print_table,
    random_pairs,
    read_arcs,
    timed,
    times,
)

import spdb
from spdb.graph.watch import Watch
from spdb.queries.errands.hubs import LABELS, hub_index

K = 30
SECONDS_PER_QUERY = 5
SECONDS_PER_METHOD = 6  # no query starts after this
COUNTERS = ("routes_examined", "neighbour_lookups")
AACHEN_CATEGORIES = ["bank", "pharmacy", "restaurant", "supermarket", "bakery", "fuel", "cafe", "post_box", "school"]


def default_queries(vertices, categories, count=50):
    """The paper's: a random source and target, and six different categories."""
    chance = np.random.default_rng(3)
    return [
        (*chance.choice(vertices, 2).tolist(), chance.choice(categories, 6, replace=False).tolist())
        for _ in range(count)
    ]


def costs(network, source, target, via, **options):
    return [route.cost for route in network.sequenced_routes(source, target, via, K, **options)]


def side_by_side(title, network, queries):
    """A row for each method, on the queries that it had time for."""
    expected, rows = [costs(network, *query) for query in queries], []
    for method in ("layered", "star", "pruning"):
        seconds, stats, deadline = [], [], time.monotonic() + SECONDS_PER_METHOD
        for query, answer in zip(queries, expected, strict=True):
            if time.monotonic() > deadline:
                break
            spent, routes = within_limits(network, *query, method)
            seconds.append(spent)
            if routes is not None:
                assert [route.cost for route in routes] == answer, f"{method} disagrees on {query}"
                stats += [route.stats for route in routes[:1]]
        median, stopped = np.median(seconds), seconds.count(np.inf)
        counts = [f"{np.median([each[key] for each in stats]):,.0f}" if stats else "" for key in COUNTERS]
        indexes = " or ".join(sorted({each["index"] for each in stats}))
        shown = duration(median) if median < np.inf else "over the limit"
        rows.append((title, f"`{method}`", indexes, shown, *counts, len(seconds), stopped))
    return rows


def within_limits(network, source, target, via, method):
    """The seconds and the routes; inf and None for a query that runs out of time or of memory."""
    for category in via:
        network.sequenced_routes(source, source, [category], method=method)  # reads it
    try:
        return timed(network.sequenced_routes, source, target, via, K, method=method, timeout=SECONDS_PER_QUERY)
    except (spdb.Timeout, spdb.InvalidInput):
        return np.inf, None


def routingkit_metric(data):
    graphs, coordinates = new_york_files(data)
    tails, heads, weights = (read_arcs(graphs["time"]) - [1, 1, 0]).T.tolist()
    with gzip.open(coordinates, "rt") as lines:
        lon, lat = (np.loadtxt(lines, comments=("c", "p"), usecols=(2, 3)) / 1e6).T.tolist()
    order = routingkit.compute_order_inertial(NEW_YORK_VERTICES, tails, heads, lat, lon)
    return routingkit.CCHMetric(routingkit.CCH(order, tails, heads, False), weights)


def matrices(network, data):
    peer, (sources, targets) = routingkit_metric(data), np.array(random_pairs(1000)).T

    def one_to_many():
        query = routingkit.CCHOneToMany(peer, (targets - 1).tolist())
        return [query.distances_from(source) for source in (sources - 1).tolist()]

    runs = [timed(one_to_many) for _ in range(3)]
    peer_seconds, expected = np.median([seconds for seconds, _ in runs]), np.array(runs[0][1], float)
    rows = [("1,000 by 1,000: routingkit-cch, one to many", duration(peer_seconds), "", "")]
    for method in ("labels", "hierarchy"):
        assert np.array_equal(network.cost_matrix(sources, targets, method=method), expected), method
        seconds = np.median(times(lambda m: network.cost_matrix(sources, targets, method=m), [(method,)] * 5))
        rows.append(against(f"1,000 by 1,000: `{method}`", seconds, peer_seconds, 1))

    # New targets for each source, so that their labels are seldom in the processor's cache.
    query, on_labels = routingkit.CCHQuery(peer), partial(network.snapshot().cost_matrix, method=LABELS)
    asked = [([row[0]], row[1:]) for row in np.random.default_rng(4).integers(1, NEW_YORK_VERTICES + 1, (200, 1001))]
    source, ends = int(asked[0][0][0]), asked[0][1].tolist()
    assert on_labels([source], ends)[0].tolist() == [query.run(source - 1, t - 1).distance for t in ends]
    pairs = (np.array(random_pairs(5000)) - 1).tolist()
    peer_seconds = timed(lambda: [query.run(*pair).distance for pair in pairs])[0] / len(pairs)
    rows.append(("A distance: routingkit-cch, point to point", duration(peer_seconds), "", ""))
    seconds = np.median(times(on_labels, asked)) / 1000
    rows.append(against("A distance: `labels`, a thousandth of a 1 by 1,000 matrix", seconds, peer_seconds, 10))
    print_table(("Costs in bulk on New York", "Time", "Times as fast as the peer", "Target"), rows)
    print("For a distance, the peer takes a call from Python for each pair, and a snapshot one for each 1,000.\n")


def against(work, seconds, peer_seconds, target):
    ratio = peer_seconds / seconds
    return work, duration(seconds), f"{ratio:.3g}", f"{target}: {'met' if ratio >= target else 'missed'}"


def first_query(name, category, after=None):
    """The seconds for a new connection to open a network and use a category, or to go on to it `after` another."""
    with spdb.connect() as db:
        start = time.perf_counter()
        network = db.network(name)
        if after is not None:
            network.nearest(1, after)
            start = time.perf_counter()
        network.nearest(1, category)
        return time.perf_counter() - start


def new_york(db, data):
    report, network, chance = SweepReport(new_york_sweep(data)), load_new_york(db, data), np.random.default_rng(2)
    vertices, queries = np.arange(1, NEW_YORK_VERTICES + 1), {}
    for size in (100, 2500, 10_000):
        names = [f"{size} {letter}" for letter in "abcdef"]
        network.add_pois(
            {"category": name, "vertex": vertex}
            for name in names
            for vertex in chance.choice(vertices, size, replace=False).tolist()
        )
        queries[size] = default_queries(vertices, names)

    def add_default_queries(built):
        for size, target in ((100, None), (2500, 1 / 5), (10_000, 1 / 2)):
            seconds = np.median(times(lambda *query: costs(network, *query), queries[size]))
            used = network.sequenced_routes(*queries[size][0])[0].stats["index"]
            report.add(f"6 categories of {size:,}, k = {K}, {built}: `auto` uses the {used}", seconds, target)
        nearby = [(source, "2500 a", 10) for source, _ in random_pairs(300)]
        report.add(f"The 10 nearest of 2,500, {built}", np.median(times(network.nearest, nearby)))

    add_default_queries("no labels")
    report.add("Build and store the labels, with 75,600 POIs", timed(network.build_index, "labels")[0], 400)
    add_default_queries("with labels")
    with_paths = times(lambda *query: [r.vertices for r in network.sequenced_routes(*query, K)], queries[2500])
    report.add(f"6 categories of 2,500, k = {K}, with every route's vertices", np.median(with_paths))
    network.add_pois([{"category": "10000 f", "vertex": 1}])
    for category, how in (("10000 a", "stored"), ("10000 f", "changed since the build")):
        seconds = np.median([first_query(network.name, category, after="100 a") for _ in range(7)])
        report.add(f"The first use of a category of 10,000, {how}", seconds)
    report.print()

    entries = network._reader.read(lambda view: hub_index(view, "time", LABELS), Watch()).mean_size
    [size] = [index.size for index in network.indexes() if index.kind == LABELS]
    verdict = "met" if entries <= 150 else "missed"
    print(f"Labels: {entries:.1f} entries a vertex and direction (150: {verdict}), {size / 1e6:,.0f} MB.\n")
    matrices(network, data)
    return [row for n in queries for row in side_by_side(f"New York, {n:,} a category", network, queries[n])]


def load_california(db, data):
    edges, vertices = data / "california" / "edges.csv", data / "california" / "vertices.csv"
    return db.load_edges(edges, "benchmark_california", vertices=vertices, directed=False, replace=True)


def many_categories(db, data):
    rows = []
    for count in (10, 1000):
        network = load_california(db, data)
        network.add_pois({"category": f"kind {i % count}", "vertex": i} for i in range(20 * count))
        network.build_index("labels")
        rows.append((f"{count:,}", duration(np.median([first_query(network.name, "kind 1") for _ in range(21)]))))
    print_table(("Categories on California", "Opening the network, and its first query"), rows)


def california(db, data):
    network = load_california(db, data)
    network.add_pois(data / "california" / "pois-on-vertices.csv")
    network.build_index("labels")
    return side_by_side("California", network, default_queries(21_048, list(network.categories())))


def aachen(db, data):
    network = db.load_osm(data / "osm" / "aachen.osm.pbf", "benchmark_aachen", replace=True)
    network.build_index("labels")
    homes = [route.vertices[-2] for route in network.nearest((6.084, 50.776), "post_box", 1000)]
    return side_by_side("Aachen", network, default_queries([v for v in homes if v], AACHEN_CATEGORIES))


def main():
    data = parser(__doc__).parse_args().data
    with spdb.connect() as db:
        rows = new_york(db, data)
        many_categories(db, data)
        rows += california(db, data) + aachen(db, data)
    stopped = f"Stopped at {SECONDS_PER_QUERY} s or 1 GiB"
    header = ("Data", "Method", "Index", "Median", "Routes examined", "Neighbour look-ups", "Queries", stopped)
    print_table(header, rows)
    print(f"Each method takes the same queries in turn, for {SECONDS_PER_METHOD} s. Counts are of those that finished.")


if __name__ == "__main__":
    main()
