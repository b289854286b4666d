"""Filters on the tags of POIs."""

import json
import numbers
from collections.abc import Mapping

from spdb.errors import InvalidInput
from spdb.store.pois import Poi

TagFilter = frozenset[tuple[str, frozenset[str]]]  # each key, with the values that it may have
NO_FILTER: TagFilter = frozenset()


def checked_filter(tags: object, argument: str = "tags") -> TagFilter:
    if tags is None:
        return NO_FILTER
    if not isinstance(tags, Mapping) or not all(isinstance(key, str) for key in tags):
        raise InvalidInput(f"{argument} must be a dict such as {{'cuisine': 'italian'}}, not {tags!r:.80}.")
    wanted = {
        key: value if isinstance(value, list | tuple | set | frozenset) else [value] for key, value in tags.items()
    }
    for key, values in wanted.items():
        if not all(isinstance(value, str | numbers.Real) for value in values):
            raise InvalidInput(
                f"{argument}[{key!r}] must be text, a number, a boolean or a list of those, not {tags[key]!r:.80}."
            )
    return frozenset((key, frozenset(map(_text, values))) for key, values in wanted.items())


def passes(poi: Poi, wanted: TagFilter) -> bool:
    tags = json.loads(poi.tags or "{}")
    return all(not values.isdisjoint(_values(tags.get(key))) for key, values in wanted)


def _values(tag: object) -> list[str]:
    """OpenStreetMap puts semicolons between a tag's several values."""
    if isinstance(tag, str):
        return [_text(value) for value in (tag, *tag.split(";"))]
    return [_text(value) for value in (tag if isinstance(tag, list) else [tag]) if value is not None]


def _text(value: object) -> str:
    """A whole number is the same whether a file's reader kept it as text or not."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip().casefold()
