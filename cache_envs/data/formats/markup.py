"""XML as a stream, within the limits of a log: KML, GraphML and SUMO's floating-car data."""

import re
from array import array
from collections.abc import Iterator
from typing import IO, Any
from xml.parsers import expat

import numpy as np
import polars as pl

from cache_envs.data.columns.table import FIX_ROLES, Fields, Table, declared
from cache_envs.data.files.limits import MAX_LINE_CHARACTERS, check_rows
from cache_envs.data.files.unpacking import STEP_BYTES
from cache_envs.data.formats.arrays import LONE
from cache_envs.data.formats.frames import fixed_table
from cache_envs.data.formats.geojson import Feature, map_table
from cache_envs.data.rows import NO_PROBLEM
from cache_envs.errors import InputError
from cache_envs.limits import check_memory

_MOST_DEPTH = 64
_ROW_BYTES = 300
"""Of memory, at the peak of reading."""
Element = tuple[int, list[str], dict[str, str], str]
"""Its line, the names from the root down to it, its attributes, and its text."""


def _elements(file: IO[bytes], at_start: tuple[str, ...] = ()) -> Iterator[Element]:
    """Each element as it ends, or begins if it is named here. Entities are never expanded."""
    parser, done, count = expat.ParserCreate(), 0, 0
    found: list[Element] = []
    opened: list[dict[str, str]] = []
    path: list[str] = []
    text: list[str] = []

    def stop(problem: str) -> None:
        raise InputError(f"line {parser.CurrentLineNumber}: {problem}")

    def enter(name: str, attributes: dict[str, str]) -> None:
        path.append(name.rpartition(":")[2])
        opened.append(attributes)
        text.clear()
        if len(path) > _MOST_DEPTH:
            stop("elements are nested too deeply; export the file again")
        if name in at_start:
            found.append((parser.CurrentLineNumber, path[-2:], attributes, ""))

    def leave(name: str) -> None:
        if not at_start:
            around = opened[-2] if len(opened) > 1 else {}
            found.append((parser.CurrentLineNumber, path[-2:], around | opened[-1], "".join(text)))
        del path[-1], opened[-1]

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler = None if at_start else text.append
    parser.StartDoctypeDeclHandler = lambda *_: stop(
        "a DOCTYPE can define entities, which are never expanded; remove it"
    )
    file.seek(0)
    while True:
        try:
            parser.Parse(block := file.read(STEP_BYTES), not block)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(
                f"the XML is damaged or cut short ({error}); export it again"
            ) from None
        if (done := done + len(block)) - parser.CurrentByteIndex > MAX_LINE_CHARACTERS:
            stop("a tag or comment is over a megabyte long; export the file again")
        check_rows(count := count + len(found))
        check_memory(
            count * _ROW_BYTES + done * (not at_start), "this XML file", "export a smaller part"
        )
        yield from found
        found.clear()
        if not block:
            return


def markup_table(file: IO[bytes], start: str) -> Table:
    """By the root element, which stands in the `start` of the text."""
    root = re.search(r"<(?:\w+:)?([\w-]+)", re.sub(r"(?s)<!--.*?-->", "", start))
    name = root[1] if root else ""
    if name == "fcd-export":
        return _floating_cars(file, start)
    if name == "graphml":
        return _graphml(file)
    if name in ("kml", "Document", "Folder", "Placemark"):
        return map_table("kml", list(_placemarks(file)), None)
    kind = "a GPX file" if name == "gpx" else f"XML that holds <{name[:60]}>"
    raise InputError(f"the file is {kind}; give CSV, KML, GraphML or SUMO's --fcd-output")


def _placemarks(file: IO[bytes]) -> Iterator[Feature]:
    points: list[tuple[int, list[str]]] = []
    properties: dict[str, Any] = {}
    for line, path, attributes, text in _elements(file):
        if path == ["Point", "coordinates"]:
            points.append((line, text.split(",")))
        elif path == ["Placemark", "name"]:
            properties["name"] = text
        elif path in (["Data", "value"], ["SchemaData", "SimpleData"]):
            properties[attributes.get("name", "")] = text
        elif path[-1] == "Placemark":
            properties = {"feature id": attributes.get("id")} | properties
            yield from [Feature(*each, properties) for each in points] or [Feature(line, None, {})]
            points, properties = [], {}


def _graphml(file: IO[bytes]) -> Table:
    found = list(_elements(file, ("node", "edge")))
    columns = {
        "source": [own.get("source", own.get("id")) for _, _, own, _ in found],
        "target": [own.get("target") for _, _, own, _ in found],
        "line": [line for line, *_ in found],
        "problem": [LONE if path[-1] == "node" else None for _, path, *_ in found],
    }
    return fixed_table("graphml", "friendships", columns, ("end", "end"))


def _seconds(text: str) -> float:
    """A number, or days, hours, minutes and seconds as `--human-readable-time` writes them."""
    parts = [float(part) for part in reversed(text.split(":"))]
    return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))


def _floating_cars(file: IO[bytes], start: str) -> Table:
    """What `sumo --fcd-output` writes. It lists its options in a comment."""
    geo = re.search(r'<fcd-output\.geo value="(?i:true|1|yes|on|x)"', start)
    units = "degrees" if geo else "metres" if "<fcd-output" in start else None

    def split(_: str, fields: Fields) -> Iterator[pl.DataFrame]:
        ids: dict[tuple[str, str], int] = {}
        values, time = array("d"), np.nan
        for line, path, own, _ in _elements(file, ("timestep", "vehicle", "person")):
            try:
                if path[-1] == "timestep":
                    time = _seconds(own["time"])
                else:
                    user = ids.setdefault((path[-1], own["id"]), len(ids))
                    values.extend((line, user, time, float(own["x"]), float(own["y"])))
            except (KeyError, ValueError):
                raise InputError(
                    f"line {line}: <{path[-1]}> lacks its id, time, x or y, or one is no number; "
                    "write the file with sumo --fcd-output"
                ) from None
        rows = pl.DataFrame(
            np.frombuffer(values).reshape(-1, 5), ("line", *FIX_ROLES), orient="row"
        )
        rows = rows.cast({"line": pl.UInt32, "user": pl.Int64})
        if any(name != FIX_ROLES[position] for name, position in fields.items()):
            raise InputError("SUMO's output says what its values are; give it as tracks alone")
        yield rows.with_columns(problem=NO_PROBLEM)

    return Table("sumo", FIX_ROLES, [], split, layout=declared("sumo", "tracks", FIX_ROLES, units))
