"""A run's log for TensorBoard."""

import time
from numbers import Real
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import KVWriter
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.summary.writer.record_writer import RecordWriter

from cache_envs.files import prepare_folder


class EventFile(KVWriter):
    """Writes the logger's numbers. TensorBoard's own writers name their files after the host."""

    def __init__(self, folder: Path, session: int) -> None:
        prepare_folder(folder)
        # TensorBoard reads a folder's files in the order of their names.
        path = folder / f"events.out.tfevents.{int(time.time()):010d}.{session:04d}"
        self.records = RecordWriter(path.open("ab"))
        self._add(Event(wall_time=time.time(), file_version="brain.Event:2"))

    def _add(self, event: Any) -> None:
        self.records.write(event.SerializeToString())
        self.records.flush()

    def write(
        self, key_values: dict[str, Any], key_excluded: dict[str, tuple[str, ...]], step: int = 0
    ) -> None:
        event = Event(wall_time=time.time(), step=step)
        for key, value in key_values.items():
            if isinstance(value, Real) and "tensorboard" not in (key_excluded[key] or ()):
                event.summary.value.add(tag=key, simple_value=float(value))
        self._add(event)

    def close(self) -> None:
        self.records.close()
