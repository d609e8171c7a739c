"""Leaving the system so that it stays as it was balanced."""

from tabtool.steps import Confirm, Steps

from .plant import Plant


def lock_up(plant: Plant) -> Steps[None]:
    plant.stage = "Finishing"
    answer = yield from plant.ask(
        Confirm(
            topic="locked",
            text="This is the last step. Go back now if a reading was wrong.",
            items=("Memory stops locked and settings marked", "Hoses off and port caps on"),
            why="A valve that is shut for a repair can then be opened again to exactly its balanced setting.",
        )
    )
    if not answer.ok:
        plant.find(plant.root, "not-locked", "The valves were not confirmed locked, marked and capped.")
