"""From what users give as an area (vertex ids, or polygons in several forms) to an array of ids or to EWKB."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from spdb.errors import InvalidInput
from spdb.queries.places import is_id, nodes_of
from spdb.store import network
from spdb.store.records import Ids
from spdb.store.view import View

_FORMS = "a polygon, a list of vertex ids or a prepared subset"
_MAX_NESTING = 8


class Area:
    def __init__(self, shape: Ids | bytes) -> None:
        self.shape = shape
        is_polygon = isinstance(shape, bytes)
        self.digest = is_polygon, hashlib.sha256(shape if isinstance(shape, bytes) else shape.tobytes()).digest()


def checked_area(view: View, given: Any, argument: str) -> Area:
    """`argument` is the area's name in errors."""
    if isinstance(given, bytes | bytearray | memoryview):
        if len(given := bytes(given)) < 9 or given[0] > 1:
            raise InvalidInput(f"{argument} is bytes, so it must be a polygon in WKB, not {given!r:.60}.")
        return Area(given)
    if _is_shape(given):
        return Area(_ewkb(given, argument))
    if isinstance(given, tuple):
        raise InvalidInput(
            f"{argument} must be {_FORMS}, not the tuple {given!r:.80}. Write ids as a list, and a box as"
            " shapely.box(west, south, east, north)."
        )
    if is_id(given):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable) or not getattr(given, "ndim", 1):
        hint = " Read WKT with shapely.from_wkt." if isinstance(given, str) else ""
        raise InvalidInput(f"{argument} must be {_FORMS}, not {given!r:.80}.{hint}")
    for first in given:
        if _is_shape(first):
            return Area(_ewkb(list(given), argument))
        if not is_id(first):
            hint = (
                "Make a polygon of coordinates with shapely.Polygon or shapely.box."
                if isinstance(first, float | tuple | list | np.ndarray)
                else "A list takes only polygons, or only vertex ids."
            )
            raise InvalidInput(f"{argument} must be {_FORMS}, and it holds {first!r:.80}. {hint}")
        break
    return Area(network.layout(view).node_ids[nodes_of(view, given, argument)])


def _is_shape(value: object) -> bool:
    return (
        hasattr(type(value), "__geo_interface__") or isinstance(value, Mapping) or hasattr(value, "__geo_interface__")
    )


def _ewkb(given: Any, argument: str) -> bytes:
    import shapely

    try:
        with np.errstate(all="ignore"):
            shapes = _shapes(given, 0)
    except (shapely.errors.ShapelyError, AttributeError, LookupError, TypeError, ValueError) as error:
        said = " ".join(str(error).split())
        raise InvalidInput(f"{argument} cannot be read as a polygon ({said:.100}). Check its GeoJSON.") from None
    srids = {int(shapely.get_srid(shape)) for shape in shapes} - {0}
    if (crs := getattr(given, "crs", None)) is not None and hasattr(crs, "to_epsg"):
        srids = {crs.to_epsg() or (4326 if crs.equals("OGC:CRS84") else 0)}
    if len(srids) > 1 or 0 in srids:
        raise InvalidInput(f"{argument} must be in one coordinate system with an EPSG code. Transform it to one.")
    whole = shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes)
    return shapely.to_wkb(shapely.set_srid(whole, max(srids, default=0)), output_dimension=2, include_srid=True)


def _shapes(given: Any, depth: int) -> list[Any]:
    import shapely.geometry

    if depth > _MAX_NESTING:
        raise ValueError("it is nested too deeply")
    if isinstance(given, shapely.Geometry):
        return [given]
    given = getattr(given, "__geo_interface__", given)
    if isinstance(given, list | tuple):
        return [shape for part in given for shape in _shapes(part, depth + 1)]
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise ValueError(f"it holds {given!r:.60}, which is no shape")
    for key in ("features", "geometry", "geometries"):
        if key in given:
            return _shapes(given[key], depth + 1)
    return [shapely.geometry.shape({"type": given["type"], "coordinates": given["coordinates"]})]
