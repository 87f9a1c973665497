"""A play in a notebook. The page asks for each frame, so the model runs only between cells, in the kernel's thread."""

from __future__ import annotations

import time
from importlib import resources
from typing import Any

import anywidget
import traitlets
from pydantic import ValidationError

from life_engine.base.errors import UserError
from life_engine.runtime.play.records import ParameterChange, PlayOrder
from life_engine.runtime.play.session import PlaySession

_SCRIPT = resources.files(__package__) / "built" / "widget.js"
_FRAME_SECONDS = 0.03


class PlayWidget(anywidget.AnyWidget):  # type: ignore[misc]
    """The controls, map and charts of a play. `stage` and `frame` hold what the page shows."""

    stage = traitlets.Unicode().tag(sync=True)
    frame = traitlets.Unicode().tag(sync=True)

    def __init__(self, session: PlaySession) -> None:
        """Show the play of `session`. Raises UserError if the browser's part has not been built."""
        if not _SCRIPT.is_file():
            raise UserError("The view for notebooks is not built. Run `make app` in the checkout of MARS.")
        self._esm, self._session, self._taken = _SCRIPT.read_text("utf-8"), session, 0
        super().__init__()
        self._show()
        self.on_msg(self._take)

    @property
    def changes(self) -> list[ParameterChange]:
        """Each change of a parameter since the last set-up, with the number of ticks that were complete."""
        return list(self._session.changes)

    def _show(self) -> None:
        frame = self._session.frame().model_copy(update={"taken": self._taken})
        with self.hold_sync():
            self.stage, self.frame = self._session.stage.model_dump_json(), frame.model_dump_json()

    def _take(self, _: object, message: dict[str, Any], __: object) -> None:
        """Carry out the message's order, or with none run the ticks that are due. Each message gets an answer."""
        answer: dict[str, Any] = {"asked": message.get("asked")}
        try:
            if "order" in message:
                self._session.obey(PlayOrder.model_validate(message["order"]))
                self._taken += 1
            else:
                until = time.monotonic() + _FRAME_SECONDS
                while self._session.advance() and time.monotonic() < until:
                    pass
            self._show()
        except ValidationError as error:
            answer["refusal"] = f"This value cannot be used: {error.errors()[-1]['msg']}."
        finally:
            wait = min(self._session.seconds_to_wait, 1.0)
            self.send(answer | {"taken": self._taken, "running": self._session.running, "wait": wait})
