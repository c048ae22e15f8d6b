"""SUMO's floating-car data: the XML that `sumo --fcd-output` writes."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from cache_envs.data.files.limits import check_rows
from cache_envs.errors import InputError
from cache_envs.limits import check_memory
from cache_envs.places.coordinates import guess_units
from cache_envs.places.options import Units
from cache_envs.places.sites import Fixes, Sites
from cache_envs.places.xml_stream import XmlStream

ROOT = "<fcd-export"
FIX_BYTES = 200
"""Of memory, at the peak of reading and sorting."""
_CURE = "write the file with sumo --fcd-output"
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d):(\d\d(?:\.\d+)?)")


def _seconds(text: str) -> float:
    """A number, or days, hours, minutes and seconds as `--human-readable-time` writes them."""
    if clock := _CLOCK.fullmatch(text.strip()):
        return float(np.array(clock.groups("0"), float) @ (86_400, 3600, 60, 1))
    return float(text)


class _Handler(XmlStream):
    """Keeps the numbers of each vehicle or person."""

    cure, most_depth = _CURE, 8

    def __init__(self) -> None:
        super().__init__()
        self.parser.CommentHandler = self.comment
        self.ids: dict[tuple[str, str], int] = {}
        self.values = array("d")
        """For each position, its line, user, time, x and y."""
        self.time, self.units = 0.0, ""

    def comment(self, text: str) -> None:
        """SUMO lists its options in a comment."""
        if "<fcd-output" in text:
            geo = re.search(r'<fcd-output\.geo value="(?i:true|1|yes|on|x)"', text)
            self.units = "degrees" if geo else "metres"

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.open) == 1 and f"<{name}" != ROOT:
            raise InputError(f"the XML holds <{name[:60]}>, and not <fcd-export>; {_CURE}")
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

    def check_size(self) -> None:
        check_rows(count := len(self.values) // 5)
        check_memory(count * FIX_BYTES, "these tracks", "raise SUMO's --device.fcd.period")


def read_fixes(path: Path, units: Units) -> Fixes:
    (handler := _Handler()).read(path)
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
