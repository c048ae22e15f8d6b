"""SUMO's floating-car data: the XML that `sumo --fcd-output` writes."""

import math
import re
from array import array
from pathlib import Path
from xml.parsers import expat

import numpy as np

from cache_envs.data.files.limits import MAX_LINE_CHARACTERS, check_bytes, check_rows
from cache_envs.data.files.unpacking import STEP_BYTES, peek, unpacked
from cache_envs.errors import InputError
from cache_envs.limits import check_memory
from cache_envs.places.coordinates import guess_units
from cache_envs.places.options import Units
from cache_envs.places.sites import Fixes, Sites

ROOT = "<fcd-export"
MOST_DEPTH = 8
FIX_BYTES = 200
"""Of memory, at the peak of reading and sorting."""
_CURE = "write the file with sumo --fcd-output"
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d):(\d\d(?:\.\d+)?)")


def first_text(path: Path) -> str:
    """The ASCII in a file's first bytes, whatever its encoding or compression."""
    if path.exists() and not path.is_file():
        raise InputError("this is a folder or a pipe; name one file with all the tracks")
    return peek(path, 65_536).replace(b"\0", b"").decode("ascii", "ignore")


def _seconds(text: str) -> float:
    """A number, or days, hours, minutes and seconds as `--human-readable-time` writes them."""
    if clock := _CLOCK.fullmatch(text.strip()):
        return float(np.array(clock.groups("0"), float) @ (86_400, 3600, 60, 1))
    return float(text)


class _Handler:
    """Keeps the numbers of each vehicle or person, and nothing of the document."""

    def __init__(self) -> None:
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.StartDoctypeDeclHandler, parser.CommentHandler = self.refuse_entities, self.comment
        self.ids: dict[tuple[str, str], int] = {}
        self.values = array("d")
        """For each position, its line, user, time, x and y."""
        self.open: list[str] = []
        self.time, self.units = 0.0, ""

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.parser.CurrentLineNumber}: {problem}")

    def refuse_entities(self, *_: object) -> None:
        raise self.error("a DOCTYPE can define entities, which are never expanded; remove it")

    def comment(self, text: str) -> None:
        """SUMO lists its options in a comment."""
        if "<fcd-output" in text:
            geo = re.search(r'<fcd-output\.geo value="(?i:true|1|yes|on|x)"', text)
            self.units = "degrees" if geo else "metres"

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if not self.open and f"<{name}" != ROOT:
            raise InputError(f"the XML holds <{name[:60]}>, and not <fcd-export>; {_CURE}")
        self.open.append(name)
        if len(self.open) > MOST_DEPTH:
            raise self.error(f"elements are nested too deeply; {_CURE}")
        try:
            if name == "timestep":
                self.time = _seconds(attributes["time"])
            elif name in ("vehicle", "person"):
                self.note(name, attributes)
        except KeyError as error:
            raise self.error(f"<{name}> has no {error.args[0]}; {_CURE}") from None
        except InputError:
            raise
        except ValueError:
            raise self.error(
                f"<{name}> has a time or position that is no number; {_CURE}"
            ) from None

    def note(self, kind: str, attributes: dict[str, str]) -> None:
        if "timestep" not in self.open:
            raise self.error(f"<{kind}> stands outside a <timestep>; {_CURE}")
        user = self.ids.setdefault((kind, attributes["id"]), len(self.ids))
        x, y = float(attributes["x"]), float(attributes["y"])
        if not (abs(x) <= 1e9 and abs(y) <= 1e9 and math.isfinite(self.time)):
            raise self.error(f"<{kind}> has a time or position out of range; mend or remove it")
        self.values.extend((self.parser.CurrentLineNumber, user, self.time, x, y))

    def end(self, name: str) -> None:
        self.open.pop()


def read_fixes(path: Path, units: Units) -> Fixes:
    handler, done = _Handler(), 0
    try:
        with unpacked(path) as file:
            while block := file.read(STEP_BYTES):
                handler.parser.Parse(block, False)
                check_bytes(done := done + len(block), done)
                if done - handler.parser.CurrentByteIndex > MAX_LINE_CHARACTERS:
                    raise handler.error(f"a tag or comment is over a megabyte long; {_CURE}")
                check_rows(count := len(handler.values) // 5)
                check_memory(count * FIX_BYTES, "these tracks", "raise SUMO's --device.fcd.period")
            handler.parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"the XML is damaged or cut short ({error}); {_CURE} again") from None
    if not handler.values:
        raise InputError(f"no <vehicle> or <person> has a position; {_CURE}")
    table = np.frombuffer(handler.values).reshape(-1, 5)
    points = table[:, 3:]
    if degrees := (units or handler.units or guess_units(points, "xy", {"x", "y"})) == "degrees":
        points = points[:, ::-1]
        if (np.abs(points) > (90, 360)).any():
            raise InputError("the positions are no longitudes and latitudes; set site_units=metres")
    lines, user = table[:, :2].astype(np.int64).T
    return Fixes(Sites(str(path), points.copy(), degrees, lines, {}), user, table[:, 2].copy())
