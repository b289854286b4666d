"""Queries that meet another transaction's locks."""

import signal
import threading

import pytest
from questions import (
    load_town,
    lock_waiters,
    wait_until,
)

import spdb
from spdb.store import client
from spdb.store.catalog import lock_data_set


@pytest.mark.parametrize("locked", ["changes", "pois", "index_chunks", "data set"])
def test_a_timeout_ends_a_wait_for_a_lock_in_the_server_too(db, cold, other, locked):
    load_town(db, "locked")
    network = cold("locked")
    if locked == "data set":
        lock_data_set(client.Session(other), "locked")
    else:
        other.execute(f"LOCK TABLE spdb.{locked}")
        with pytest.raises(spdb.Timeout, match=r"timeout of 0\.2 s"):
            network.shortest_path(0, "inn", timeout=0.2)
    with pytest.raises(spdb.Timeout):
        network.build_index("landmarks", timeout=0.2)
    wait_until(lambda: not lock_waiters(db))
    other.rollback()
    assert network.shortest_path(0, "inn").cost > 0


def test_ctrl_c_ends_a_wait_for_a_lock(db, other):
    network = load_town(db, "locked")
    other.execute("LOCK TABLE spdb.pois_locked")
    main = threading.get_ident()
    presser = threading.Thread(
        target=lambda: wait_until(lambda: lock_waiters(db)) and signal.pthread_kill(main, signal.SIGINT)
    )
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            presser.start()
            network.shortest_path(0, "inn")
    finally:
        presser.join()
        signal.signal(signal.SIGINT, previous)
    assert lock_waiters(db) == []
    other.rollback()
    assert network.shortest_path(0, "inn").cost > 0


def test_a_partition_that_is_truncated_and_filled_is_never_seen_empty(db, other, threads):
    network = load_town(db, "refilled")
    other.execute("TRUNCATE spdb.pois_refilled")
    other.execute("INSERT INTO spdb.pois_refilled (categories, vertex) VALUES ('{inn}', 9)")
    route = threads.submit(network.shortest_path, 0, "inn")
    wait_until(lambda: lock_waiters(db))
    other.commit()
    assert route.result().vertices[-1] == 9


def test_a_point_set_that_is_truncated_and_filled_is_never_seen_empty(db, other, threads):
    ports = db.load_points([{"id": 1, "x": 1, "y": 1}], "restocked", srid=0, replace=True)
    other.execute("TRUNCATE spdb.points_restocked")
    other.execute("INSERT INTO spdb.points_restocked (id, geom) VALUES (2, ST_Point(1, 2))")
    route = threads.submit(ports.k_stops_path, (0, 0), (2, 0), 1)
    wait_until(lambda: lock_waiters(db))
    other.commit()
    assert route.result().stops[0].id == 2
