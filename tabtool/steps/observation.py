"""What was done and seen at the valves before a run began."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One turn, setting, reading, skip or reply at a valve or pump, with any correction made.

    A valve's first flow is its as-found, unless it had been turned before. A reading holds until later turns have
    shifted it, which is for the procedure to judge.
    """

    tag: str
    setting: float | None = None  # where it stood once this was done, if that is known
    turned: bool = False  # it was turned to there, or was found to have been
    was: float | None = None  # where it stood before that turn
    quantity: str = ""  # "dp" or "flow", if it was read
    value: float | None = None  # as read, in base units
    kv: float | None = None  # that turned a pressure into the flow
    flow: float | None = None  # that the reading gave. The pressure across a shut valve gives none
    skip: str | None = None  # why the technician would not read it or turn it
    topic: str = ""  # of a question that was put there once it had been read, such as whether to repair it
    choice: str | None = None  # the id of the reply, or None if the question was skipped
    # It is this balance's own work: of the run that it carries on from, or recorded during that run. Anything else is
    # only a guide, so its setting is to be confirmed at the valve and its reading cannot be a final.
    is_own: bool = False
