"""XML as a stream, within the limits of a log. Entities are never expanded."""

from pathlib import Path
from xml.parsers import expat

from cache_envs.data.files.limits import MAX_LINE_CHARACTERS, check_bytes
from cache_envs.data.files.unpacking import STEP_BYTES, unpacked
from cache_envs.errors import InputError


class XmlStream:
    """Calls `start` and `end` for each element, and keeps nothing of the document."""

    cure: str
    most_depth: int

    def __init__(self) -> None:
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._enter, self._leave
        parser.StartDoctypeDeclHandler = self._refuse_entities
        self.open: list[str] = []
        """The elements round the present place, the outermost first."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        """An element begins."""

    def end(self, name: str) -> None:
        """An element ends."""

    def check_size(self) -> None:
        """Stop if too much has been kept so far."""

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.parser.CurrentLineNumber}: {problem}")

    def read(self, path: Path) -> None:
        done = 0
        try:
            with unpacked(path) as file:
                while block := file.read(STEP_BYTES):
                    self.parser.Parse(block, False)
                    check_bytes(done := done + len(block), done)
                    if done - self.parser.CurrentByteIndex > MAX_LINE_CHARACTERS:
                        raise self.error(f"a tag or comment is over a megabyte long; {self.cure}")
                    self.check_size()
                self.parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            problem = f"the XML is damaged or cut short ({error}); {self.cure} again"
            raise InputError(problem) from None

    def _refuse_entities(self, *_: object) -> None:
        raise self.error("a DOCTYPE can define entities, which are never expanded; remove it")

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self.open.append(name)
        if len(self.open) > self.most_depth:
            raise self.error(f"elements are nested too deeply; {self.cure}")
        self.start(name, attributes)

    def _leave(self, name: str) -> None:
        self.end(name)
        self.open.pop()
