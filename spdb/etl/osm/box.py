"""The bounding box of a load: west, south, east and north, in degrees."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from spdb.errors import InvalidInput
from spdb.graph.arrays import Floats

Box = tuple[float, float, float, float]


def checked_box(bbox: Sequence[float]) -> Box:
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise InvalidInput(f"bbox must be four numbers (west, south, east, north), not {bbox!r}.") from None
    in_order = -180 <= west < east <= 180 or 180 >= west > 0 > east >= -180  # the second spans the antimeridian
    if not (in_order and -90 <= south < north <= 90):
        raise InvalidInput(f"bbox must be (west, south, east, north) in degrees, longitude first, not {bbox!r}.")
    return west, south, east, north


def inside(xy: Floats, box: Box | None) -> NDArray[np.bool_]:
    west, south, east, north = box or (-180, -90, 180, 90)
    x, y = xy[:, 0], xy[:, 1]
    between = (x >= west) & (x <= east) if west < east else (x >= west) | (x <= east)
    return between & (y >= south) & (y <= north)
