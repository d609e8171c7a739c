"""Driving the real app by keys, at 80 by 24."""

import asyncio
import functools
from contextlib import asynccontextmanager

from textual import events

from tabtool.tui import TabApp
from tabtool.tui.screens.step import StepScreen


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **options):
        asyncio.run(test(*args, **options))

    return run


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.catch_up()

    async def catch_up(self):
        """Wait until every key that was sent has had its effect."""
        await self.pilot.pause()
        while self.app.type_ahead.is_busy and self.app.return_code is None:
            await self.pilot.pause(0.01)

    async def enter(self, text=""):
        """Type as fast as a terminal can deliver, and press Enter."""
        for character in text:
            self.app.post_message(events.Key(character, character))
        await self.press("enter")

    async def start(self, title="Proportional"):
        """From the job screen into a procedure, taking every default."""
        await self.press("enter")
        options = self.app.screen.query_one("OptionList")
        options.highlighted = [option.prompt.plain.split("\n")[0] for option in options.options].index(title)
        async with asyncio.timeout(60):
            while not isinstance(self.app.screen, StepScreen):
                await self.press("enter")

    async def wait_for(self, words, seconds=60):
        async with asyncio.timeout(seconds):
            while words not in self.text:
                await self.pilot.pause(0.02)

    @property
    def lines(self):
        return [strip.text for strip in self.app.screen._compositor.render_strips()]

    @property
    def text(self):
        """What can be seen, with runs of spaces closed up."""
        return "\n".join(" ".join(line.split()) for line in self.lines)


@asynccontextmanager
async def using(*args, size=(80, 24), **options):
    async with TabApp(*args, **options).run_test(size=size) as pilot:
        await pilot.pause()
        yield User(pilot)
