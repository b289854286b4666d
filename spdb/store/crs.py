"""What PostGIS knows of coordinate systems, and of geometries as text."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from spdb.errors import InvalidInput
from spdb.graph.arrays import Floats
from spdb.store.executor import Sql

EARTH_RADIUS = 6_371_008.8
CHECK_SRID = "Check its SRID, and that longitude comes first."
WKT_KIND = "(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
WKT_START = rf"(?:SRID=[0-9]+\s*;\s*)?{WKT_KIND}\s*(?:[ZM]{{1,2}}\s*)?(?:\(|EMPTY)"
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "us-ft": 1200 / 3937, "yd": 0.9144, "link": 0.201168}
_POINTS_PER_STATEMENT = 500_000


@dataclass(frozen=True)
class Crs:
    srid: int
    geographic: bool  # longitude and latitude, in degrees
    metres_per_unit: float  # along a meridian when geographic


def read_crs(sql: Sql, srid: int) -> Crs:
    """SRID 0 is a plain plane, taken to be in metres."""
    if isinstance(srid, bool) or not isinstance(srid, int | np.integer) or not 0 <= srid < 1_000_000:
        raise InvalidInput(f"srid must be an EPSG code such as 4326, or 0 for a plain plane, not {srid!r}.")
    if srid == 0:
        return Crs(0, False, 1.0)
    found = sql.rows("SELECT proj4text FROM spatial_ref_sys WHERE srid = $1::integer", int(srid))
    if not found:
        raise InvalidInput(f"PostGIS does not know SRID {srid}. Use an EPSG code such as 4326, or 0 for a plain plane.")
    definition = dict(re.findall(r"\+(\w+)=(\S+)", found[0][0] or ""))
    if definition.get("proj") == "longlat":
        return Crs(int(srid), True, EARTH_RADIUS * np.pi / 180)
    return Crs(int(srid), False, float(definition.get("to_meter") or _METRES.get(definition.get("units", "m"), 1.0)))


def transform(sql: Sql, xy: Floats, source_srid: int, target_srid: int) -> Floats:
    """Rows of (x, y) in another SRID. Rows of NaN stay as they are."""
    if source_srid == target_srid:
        return xy
    result = np.array(xy, dtype=np.float64)
    known = np.flatnonzero(~np.isnan(result).any(axis=1))
    for start in range(0, len(known), _POINTS_PER_STATEMENT):
        part = known[start : start + _POINTS_PER_STATEMENT]
        # One line through all the points carries them there and back as a single value; it needs at least two.
        points = result[np.append(part, part[-1])]
        line = b"\x01" + np.array([2, len(points)], "<u4").tobytes() + points.astype("<f8").tobytes()
        [(moved,)] = sql.rows(
            "SELECT ST_AsBinary(ST_Transform(ST_GeomFromWKB($1::bytea, $2::integer), $3::integer), 'NDR')",
            line,
            source_srid,
            target_srid,
        )
        result[part] = np.frombuffer(moved, "<f8", offset=9).reshape(-1, 2)[:-1]
    return result


def read_geometry(sql: Sql, text: str, srid: int) -> tuple[int, bytes]:
    """The SRID that a geometry's text states, and its little-endian EWKB in `srid`. 0 on either side moves nothing."""
    statement = """
        SELECT ST_SRID(shape) AS srid, ST_AsEWKB(ST_Force2D(CASE
            WHEN ST_SRID(shape) = 0 OR $2::integer = 0 THEN ST_SetSRID(shape, $2::integer)
            ELSE ST_Transform(shape, $2::integer) END), 'NDR') AS ewkb
        FROM CAST($1::text AS geometry) AS shape"""
    [(stated, ewkb)] = sql.rows(statement, text, srid)
    return stated, bytes(ewkb)


@contextmanager
def refusing_geometry(fault: str, cure: str) -> Iterator[None]:
    """PostGIS reports bad input as an internal error, through either driver. All others, such as a cancel, pass."""
    try:
        yield
    except Exception as error:
        original = error.__cause__ or error
        if getattr(original, "sqlstate", None) not in ("XX000", "22023"):
            raise
        said = str(original).strip().partition("\n")[0].rstrip(".!")
        raise InvalidInput(f"{fault}: {said}. {cure}") from None
