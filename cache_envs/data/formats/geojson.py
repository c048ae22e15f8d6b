"""The points of a map, in GeoJSON. Like KML, it writes the longitude or x first."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from cache_envs.data.columns.table import Table
from cache_envs.data.formats.frames import fixed_table
from cache_envs.errors import InputError

MOST_LABELS = 30
"""The first columns of a file of sites, among which their ids are sought."""
BYTES_PER_BYTE = 30
"""Of memory, at most, for a document."""
_START = re.compile(r"[^\s\x1e\ufeff]")


class Feature(NamedTuple):
    line: int
    """Or in GeoJSON, the feature's number."""
    point: Any
    """Its coordinates, or None if it is no point."""
    properties: dict[str, Any]


def geojson_table(text: str) -> Table:
    """One document, or one after another."""
    documents, at, decoder = [], 0, json.JSONDecoder()
    try:
        while start := _START.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
        found = [Feature(n, *each) for n, each in enumerate(_features(documents), 1)]
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"the JSON is damaged or cut short ({error}); export it again") from None
    crs = documents[0].get("crs") if isinstance(documents[0], dict) else None
    about = crs.get("properties") if isinstance(crs, dict) else None
    if isinstance(about, dict):
        crs = about.get("name") or f"EPSG:{about.get('code')}"
    return map_table("geojson", found, str(crs) if crs else None)


def _features(item: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each point, or None for any other shape, with its properties."""
    if isinstance(item, list):
        for each in item:
            yield from list(_features(each)) or [(None, {})]
    elif not isinstance(item, dict):
        return
    elif item.get("type") in ("FeatureCollection", "GeometryCollection"):
        yield from _features(item.get("features") or item.get("geometries"))
    elif item.get("type") == "Feature":
        own = item["properties"] if isinstance(item.get("properties"), dict) else {}
        for point, _ in list(_features(item.get("geometry"))) or [(None, {})]:
            yield point, {"feature id": item.get("id")} | own
    elif item.get("type") == "MultiPoint":
        yield from ((point, {}) for point in item.get("coordinates") or [None])
    elif "coordinates" in item and "type" in item:
        yield item["coordinates"] if item["type"] == "Point" else None, {}


def map_table(name: str, features: list[Feature], crs: str | None) -> Table:
    """The position, and then the features' properties."""
    if not any(each.point for each in features):
        raise InputError("the map has no point; give one whose features are points")
    points = [[*each.point, "", ""] if isinstance(each.point, list) else "  " for each in features]
    keys = list(dict.fromkeys(key for each in features for key in each.properties))[:MOST_LABELS]
    columns = {"(x)": [point[0] for point in points], "(y)": [point[1] for point in points]}
    columns |= {key: [each.properties.get(key) for each in features] for key in keys}
    columns["line"] = [each.line for each in features]
    columns["problem"] = ["not a point" if each.point is None else None for each in features]
    return fixed_table(name, "sites", columns, ("x", "y"), crs or "degrees")
