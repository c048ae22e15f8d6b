"""The points of a map, in GeoJSON or KML. Both write the longitude first."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cache_envs.data.columns.kinds import GEOJSON
from cache_envs.data.files.decoding import read_text
from cache_envs.data.files.limits import MAX_LINE_CHARACTERS, check_rows
from cache_envs.data.files.unpacking import length, unpacked
from cache_envs.data.trace import Skipped
from cache_envs.errors import InputError
from cache_envs.limits import check_memory
from cache_envs.places.options import Units
from cache_envs.places.sites import MOST_LABELS, Sites
from cache_envs.places.xml_stream import XmlStream

_JSON_BYTES = 30
"""Of memory, at most, for each byte of a document."""
_POINT_BYTES = 1000
_FEWER = "export fewer features or properties"
_IN_DEGREES = r"(?i)CRS:?8[34]|\b(4326|4979|4258|4269|4283|7844|4490|4612|6668)\b"
"""WGS 84, and the national systems that lie within metres of it."""


class Feature(NamedTuple):
    line: int
    """Or in GeoJSON, the feature's number."""
    point: Any
    """Its coordinates, or None if it is no point."""
    properties: dict[str, Any]


def read_map(path: Path, start: str, units: Units) -> Sites | None:
    """The points, if the file's `start` shows a map. GeoJSON is in metres if its `crs` says so."""
    if start.lstrip().startswith("<"):
        (handler := _Kml()).read(path)
        return _sites(path, handler.features, units != "metres")
    if not re.match(r"\s*[{[\x1e]", start) or not re.search(rf'{GEOJSON}|^\W*\{{\s*"', start):
        return None
    documents = list(_documents(path))
    try:
        found = list(_features(documents))
    except (TypeError, RecursionError):
        found = []
    if not re.search(GEOJSON, start) and not any(point for point, _ in found):
        raise InputError("the file is JSON with no GeoJSON feature; export it as GeoJSON or CSV")
    crs = documents[0].get("crs") if isinstance(documents[0], dict) else None
    degrees = units == "degrees" if units else not crs or re.search(_IN_DEGREES, str(crs))
    return _sites(path, [Feature(n, *each) for n, each in enumerate(found, 1)], bool(degrees))


def _documents(path: Path) -> Iterator[Any]:
    """One, or one after another."""
    with unpacked(path) as file:
        check_memory(_JSON_BYTES * length(file), "this GeoJSON file", _FEWER)
    text, decoder, at = read_text(path, whole_lines=False), json.JSONDecoder(), 0
    while start := re.compile(r"[^\s\x1e]").search(text, at):
        try:
            document, at = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"the JSON is damaged or cut short ({error}); export it again"
            ) from None
        yield document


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


class _Kml(XmlStream):
    cure, most_depth = "export the map as KML", 64

    def __init__(self) -> None:
        super().__init__()
        self.parser.CharacterDataHandler = self.note_text
        self.features: list[Feature] = []
        self.points: list[Feature] = []
        self.properties: dict[str, Any] = {}
        self.key, self.text = "", ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = self.open[-1] = name.rpartition(":")[2]
        if len(self.open) == 1 and name not in ("kml", "Document", "Folder", "Placemark"):
            kind = "a GPX file" if name == "gpx" else f"XML that holds <{name[:60]}>"
            raise InputError(f"the file is {kind}; give positions as CSV, GeoJSON or KML")
        if name == "Placemark":
            self.points, self.properties = [], {"feature id": attributes.get("id")}
        self.key, self.text = attributes.get("name", self.key), ""

    def note_text(self, text: str) -> None:
        if len(self.text) < MAX_LINE_CHARACTERS:
            self.text += text

    def end(self, name: str) -> None:
        path, line = "/".join(self.open[-2:]), self.parser.CurrentLineNumber
        if path == "Point/coordinates":
            self.points.append(Feature(line, self.text.split(","), self.properties))
        elif path in ("Placemark/name", "Data/value", "SchemaData/SimpleData"):
            if len(self.properties) < MOST_LABELS:
                self.properties["name" if "Placemark" in path else self.key] = self.text[:200]
        elif self.open[-1] == "Placemark":
            self.features += self.points or [Feature(line, None, {})]

    def check_size(self) -> None:
        check_rows(count := len(self.features) + len(self.points))
        check_memory(count * _POINT_BYTES, "this KML file", _FEWER)


def _numbers(point: Any, degrees: bool) -> tuple[float, float] | str:
    """The position, or why there is none."""
    if point is None:
        return "not a point"
    try:
        x, y, *_ = map(float, point if isinstance(point, list) and len(point) < 5 else ())
    except (TypeError, ValueError, OverflowError):
        return "unreadable position"
    if degrees and abs(x) <= 360 and abs(y) <= 90:
        return y, x
    return (x, y) if not degrees and abs(x) <= 1e9 >= abs(y) else "position out of range"


def _sites(path: Path, features: list[Feature], degrees: bool) -> Sites:
    found = [_numbers(feature.point, degrees) for feature in features]
    skipped = {
        reason: Skipped(found.count(reason), str(path), features[found.index(reason)].line)
        for reason in dict.fromkeys(each for each in found if isinstance(each, str))
    }
    kept = [
        feature for feature, each in zip(features, found, strict=True) if isinstance(each, tuple)
    ]
    if 2 * found.count("position out of range") > len(found):
        raise InputError(
            "most positions are no longitude followed by a latitude; export the map in WGS 84, "
            "or set site_units=metres"
        )
    if not kept:
        raise InputError(f"the map has no point ({', '.join(skipped) or 'it is empty'}); add some")
    keys = list(dict.fromkeys(key for each in kept for key in each.properties))[:MOST_LABELS]
    labels = {key: [_label(each.properties.get(key)) for each in kept] for key in keys}
    points = np.array([each for each in found if isinstance(each, tuple)])
    lines = np.array([each.line for each in kept])
    return Sites(str(path), points, degrees, lines, skipped).labelled(labels)


def _label(value: Any) -> str:
    return str(value).strip() if isinstance(value, str | int | float) else ""
