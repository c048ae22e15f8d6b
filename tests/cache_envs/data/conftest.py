import pytest

from cache_envs.data import TraceOptions, read_trace


@pytest.fixture
def read(tmp_path):
    """Write each text or bytes to a file of its own, log0.csv and on, and read them as a trace."""

    def write_and_read(*files, **options):
        paths = [tmp_path / f"log{position}.csv" for position in range(len(files))]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_trace(paths, TraceOptions(**options))

    return write_and_read
