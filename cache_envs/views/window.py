"""The window of `render_mode="human"`."""

import time
import warnings
from collections.abc import Callable
from typing import Any

from cache_envs.views.picture import DPI, RENDER_METADATA, Pixels


class Window:
    """Opens with its first frame. Once the user closes it, nothing more is drawn."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._figure: Any = None
        self._gone = False
        self._owes_warning = False
        self._due = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of an environment opens a window of its own."""
        return Window, (self.title,)

    def show(self, draw: Callable[[], Pixels]) -> None:
        """Show a frame, and wait as long as `render_fps` asks."""
        if self._figure is None and not self._gone:
            self._open()
        if self._gone:
            return
        figure, frame = self._figure, draw()
        if figure.axes:
            figure.axes[0].images[0].set_data(frame)
        else:
            figure.set_size_inches(frame.shape[1] / DPI, frame.shape[0] / DPI)
            figure.add_axes((0, 0, 1, 1)).imshow(frame)
            figure.axes[0].set_axis_off()
            figure.show()
        figure.canvas.draw_idle()
        figure.canvas.start_event_loop(max(self._due - time.monotonic(), 0.001))
        self._due = time.monotonic() + 1 / RENDER_METADATA["render_fps"]

    def _open(self) -> None:
        from matplotlib import pyplot

        try:
            self._figure = pyplot.figure(dpi=DPI)
        except ImportError:  # The chosen backend lacks its display or its toolkit.
            self._figure = None
        if self._figure is None or not self._figure.canvas.required_interactive_framework:
            self.close()
            self._gone = True
            self._owes_warning = True
            return
        self._figure.canvas.manager.set_window_title(self.title)
        self._figure.canvas.mpl_connect("close_event", self._closed)

    def warn_if_missing(self) -> None:
        """Say once that no window could be opened."""
        if self._owes_warning:
            self._owes_warning = False
            warnings.warn(
                "render_mode='human' shows nothing, since matplotlib has no display or no window "
                "toolkit (Tk or Qt) here; use render_mode='rgb_array', or `cache-envs render`",
                stacklevel=2,
            )

    def _closed(self, event: Any) -> None:
        self._gone |= self._figure is event.canvas.figure

    def close(self) -> None:
        figure, self._figure = self._figure, None
        if figure is not None:
            from matplotlib import pyplot

            pyplot.close(figure)
