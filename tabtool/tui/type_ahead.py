"""Keeping keys in order when they come faster than the screen can follow."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable

from textual.app import App
from textual.events import Key, Paste
from textual.message_pump import MessagePump

# Our own judgement. After this the next key goes on regardless, so that a busy screen never locks the keyboard.
_LONGEST_WAIT_S = 3.0
# A key rises from the focus to its binding, and what the binding posts rises after it. Each takes one round.
_ROUNDS_OF_A_KEY = 2
_LOOK_FOR_CLOSING_S = 0.02  # a widget that closes drops its messages without a word


class TypeAhead:
    """Holds each key back until the one before it has had its effect.

    Textual hands a key to whatever has the focus at once, while Enter, Down or Backspace before it is still on its way
    to a binding. On a slow laptop, that would put a figure in the wrong line.
    """

    def __init__(self, app: App[None], deliver: Callable[[Key | Paste], Awaitable[None]]) -> None:
        self._app = app
        self._deliver = deliver
        self._held: deque[Key | Paste] = deque()
        self._waiting: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether any key has yet to have its effect."""
        return bool(self._held or self._waiting)

    async def take(self, event: Key | Paste) -> None:
        self._held.append(event)
        if not self._waiting:
            await self._release()

    async def _release(self) -> None:
        self._waiting = None
        while self._held and not self._waiting:
            event = self._held.popleft()
            is_text = self._is_text(event)
            await self._deliver(event)
            if not is_text:
                self._waiting = asyncio.create_task(self._wait_for_effect())

    def _is_text(self, event: Key | Paste) -> bool:
        """Say whether the line in focus only adds this to its text, which it does in order."""
        if isinstance(event, Paste):
            return True
        focused = self._app.focused
        return bool(focused and focused.check_consume_key(event.key, event.character))

    async def _wait_for_effect(self) -> None:
        settling = asyncio.create_task(self._settle())
        await asyncio.wait([settling], timeout=_LONGEST_WAIT_S)
        settling.cancel()
        self._app.call_later(self._release)

    async def _settle(self) -> None:
        """Wait until the focus has stopped moving, and all above it have dealt with their messages."""
        quiet_rounds = 0
        while quiet_rounds < _ROUNDS_OF_A_KEY:
            path = self._path_from_focus()
            for node in path:
                await _caught_up(node)
            quiet_rounds = quiet_rounds + 1 if path == self._path_from_focus() else 0

    def _path_from_focus(self) -> list[MessagePump]:
        if not self._app.screen_stack:
            return []
        start = self._app.focused or self._app.screen
        return list(start.ancestors_with_self)


async def _caught_up(node: MessagePump) -> None:
    """Wait until a widget has dealt with the messages that it has now, or has closed."""
    reached = asyncio.get_running_loop().create_future()
    if not node.call_later(reached.set_result, None):
        return
    while node.is_attached and not reached.done():
        await asyncio.wait([reached], timeout=_LOOK_FOR_CLOSING_S)
