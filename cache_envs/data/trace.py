"""What a request log becomes once it is read."""

from dataclasses import dataclass, field

from cache_envs.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Skipped:
    """The rows left out for one reason: how many, and where the first is (lines count from 1)."""

    count: int
    file: str
    line: int


@dataclass(frozen=True)
class Trace:
    """Requests in time order. Ties keep the order of the files, then of their lines.

    Codes are int32 and count from 0 by first appearance, so they tell nothing of the future, even
    where a log numbers its contents by popularity.

    Attributes:
        time: (requests,) seconds, as float64; None where the files have no time.
        content: (requests,) content codes.
        cell: (requests,) the file's position if there are several, else codes of the cell column.
        user: (requests,) user codes; None unless every file names users.
        skipped: the rows that were left out, by reason.
    """

    time: FloatArray | None
    content: IntArray
    cell: IntArray | None = None
    user: IntArray | None = None
    skipped: dict[str, Skipped] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.content)

    @property
    def num_contents(self) -> int:
        return int(self.content.max(initial=-1)) + 1

    @property
    def num_cells(self) -> int:
        """A trace that names no cells is one cell."""
        return 1 if self.cell is None else int(self.cell.max(initial=0)) + 1

    @property
    def num_users(self) -> int | None:
        return None if self.user is None else int(self.user.max(initial=-1)) + 1
