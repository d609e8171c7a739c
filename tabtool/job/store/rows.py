"""What a journal row holds, as typed values. Its JSON is parsed here, and nowhere else."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from ...site import Scale
from ...site.coefficients import Coefficient
from ...site.scale import HIGHEST_SETTING
from ...steps import Brief, Gauge, Outcome
from ...steps.controls import PointValue, SupplyChange, points_from_json
from ...steps.json_protocol import Json, coefficient_from_json, gauge_from_json
from ...steps.labels import Label, id_of
from .serialization import brief_from_json, outcome_from_json

Action = Literal["", "confirm", "ask", "command", "set", "read", "adjust"]
Position = Literal["open", "closed"]


@dataclass(frozen=True, kw_only=True, slots=True)
class RecordedStep:
    """A step as it was asked. In a row that is no answer, every field is empty."""

    do: Action = ""
    text: str = ""
    at: str = ""
    part: str = ""
    watch: str = ""
    quantity: str = ""
    topic: str = ""
    items: tuple[Label, ...] = ()
    choices: tuple[Label, ...] = ()
    tags: tuple[str, ...] = ()
    position: Position | None = None
    position_before: Position | None = None
    setting: float | None = None
    setting_before: float | None = None
    least: float = 0.0
    most: float | None = None
    scale: Scale | None = None  # None for a plain one, or for none
    meter: int = 1
    target: float | None = None
    reading_before: float | None = None
    gauge: Gauge | None = None
    seconds: int | None = None
    restores: bool = False  # it turned something back, after the technician had gone back over a move
    asked: "RecordedStep | None" = None  # as it was put, where the answer gave another quantity or Kv

    @classmethod
    def from_json(cls, step: Json) -> "RecordedStep":
        is_command = step.get("do") == "command"
        asked = None
        if "asked" in step:
            asked = cls.from_json({key: value for key, value in (step | step["asked"]).items() if key != "asked"})
        return cls(
            do=step.get("do", ""),
            text=step.get("text", ""),
            at=step.get("at", ""),
            part=step.get("part", ""),
            watch=step.get("watch", ""),
            quantity=step.get("quantity", ""),
            topic=step.get("topic", ""),
            items=_labels(step.get("items"), step.get("item_ids")),
            choices=_labels(step.get("choices"), step.get("choice_ids")),
            tags=tuple(step.get("tags", ())),
            position=step.get("position"),
            position_before=step.get("was") if is_command else None,
            setting=step.get("setting"),
            setting_before=None if is_command else step.get("was"),
            least=step.get("least", 0.0),
            most=step.get("most"),
            scale=Scale(**step["scale"]) if "scale" in step else None,
            meter=step.get("meter", 1),
            target=step.get("target", {}).get("value"),
            reading_before=step.get("before", {}).get("value"),
            gauge=gauge_from_json(step),
            seconds=step.get("seconds"),
            restores=step.get("restores", False),
            asked=asked,
        )

    @property
    def as_asked(self) -> "RecordedStep":
        return self.asked or self

    @property
    def read_at(self) -> str:
        """The tag that its reading belongs to. An `adjust` may watch another valve than it turns."""
        return self.watch or self.at

    @property
    def is_question(self) -> bool:
        """Whether it was a question or a checklist, and no work on the water."""
        return self.do in ("confirm", "ask")

    @property
    def can_move_water(self) -> bool:
        return self.do in ("set", "adjust", "command")


def _labels(wordings: list[str] | None, ids: list[str] | None) -> tuple[Label, ...]:
    """Pair wordings with their ids. Rows of the first release, and of plugins that give plain strings, have none."""
    if not wordings:
        return ()
    if ids is None:
        ids = [id_of(wording) for wording in wordings]
    return tuple(Label(id, wording) for id, wording in zip(ids, wordings, strict=True))


@dataclass(frozen=True, kw_only=True, slots=True)
class RecordedAnswer:
    """An answer as it was given. `value` is in base units."""

    back: bool = False
    note: str | None = None
    skip: str | None = None
    later: str | None = None
    go: str | None = None
    ok: bool | None = None
    unticked: tuple[Label, ...] = ()  # the checklist items that were not confirmed, where they were told apart
    text: str | None = None
    choice: str | None = None  # the id of the choice that `text` is
    setting: float | None = None
    value: float | None = None
    coefficient: Coefficient | None = None  # given for this valve
    looked_up: bool = False  # the coefficient was not typed now, but taken from those typed earlier

    @classmethod
    def from_json(cls, answer: Json, step: RecordedStep) -> "RecordedAnswer":
        text = answer.get("text")
        return cls(
            back=answer.get("back", False),
            note=answer.get("note"),
            skip=answer.get("skip"),
            later=answer.get("later"),
            go=answer.get("go"),
            ok=answer.get("ok"),
            unticked=tuple(step.items[place] for place in answer.get("unticked", ())),
            text=text,
            choice=next((choice.id for choice in step.choices if choice == text), None),
            setting=answer.get("setting"),
            value=answer.get("value"),
            coefficient=coefficient_from_json(answer),
            looked_up=answer.get("looked_up", False),
        )

    @property
    def is_detour(self) -> bool:
        """Whether the step was left undone for now, for another valve."""
        return self.later is not None or self.go is not None


def is_move(step: RecordedStep, answer: RecordedAnswer) -> bool:
    """Say whether an answer changed the water."""
    was_done = answer.setting is not None or answer.value is not None or bool(answer.ok)
    return step.can_move_water and was_done


def leaves_shut(step: RecordedStep, answer: RecordedAnswer) -> bool:
    """Say whether an answer has its valve shut. On a scale that is not known, 0 may as well be fully open."""
    if step.scale:
        return step.scale.is_shut(answer.setting)
    if step.most in (None, HIGHEST_SETTING):
        return answer.setting == 0 and answer.value == 0
    return answer.setting == 0


@dataclass(frozen=True, kw_only=True, slots=True)
class AnswerDetail:
    """What was decided on the way to a step, and what an instrument told of the reading that answered it."""

    decisions: tuple[Any, ...] = ()
    accuracy: float | None = None
    estimate: bool = False  # the instrument worked the value out, and did not measure it
    not_so: tuple[str, ...] = ()  # the checks that it reported as not so at the time
    role: str = ""
    model: str = ""
    calibrated: str = ""
    built_in: bool = False  # the instrument is part of the valve that it reads
    procedure_changed: bool = False  # the run's earlier answers were given to other steps than it asks now
    turned: bool = False  # the setting that was read is one that the technician had just made
    points: Mapping[str, PointValue] = field(default_factory=dict)  # the tag's others in the building's controls
    supply: Mapping[str, Mapping[str, PointValue]] = field(default_factory=dict)  # each pump's, at that moment
    supply_change: SupplyChange | None = None

    @classmethod
    def from_json(cls, detail: Json) -> "AnswerDetail":
        change = detail.get("supply_change")
        return cls(
            points=points_from_json(detail.get("points", {})),
            supply={pump: points_from_json(points) for pump, points in detail.get("supply", {}).items()},
            supply_change=SupplyChange(**change) if change else None,
            decisions=tuple(detail.get("decisions", ())),
            accuracy=detail.get("accuracy"),
            estimate=detail.get("estimate", False),
            not_so=tuple(detail.get("not_so", ())),
            role=detail.get("role", ""),
            model=str(detail.get("model") or ""),
            calibrated=str(detail.get("calibrated") or ""),
            built_in=detail.get("built_in", False),
            procedure_changed=detail.get("procedure_changed", False),
            turned=detail.get("turned", False),
        )


@dataclass(frozen=True, kw_only=True)
class Answered:
    """A step with its answer. The JSON is kept as stored, and is read through `step`, `answer` and `detail`."""

    step_json: Json = field(default_factory=dict)
    answer_json: Json = field(default_factory=dict)  # in base units
    detail_json: Json = field(default_factory=dict)

    @cached_property
    def step(self) -> RecordedStep:
        return RecordedStep.from_json(self.step_json)

    @cached_property
    def answer(self) -> RecordedAnswer:
        return RecordedAnswer.from_json(self.answer_json, self.step)

    @cached_property
    def detail(self) -> AnswerDetail:
        return AnswerDetail.from_json(self.detail_json)

    @property
    def is_move(self) -> bool:
        """Whether the answer changed the water."""
        return is_move(self.step, self.answer) or self.detail.turned

    def columns(self) -> Json:
        return {"step_json": self.step_json, "answer_json": self.answer_json, "detail_json": self.detail_json}


@dataclass(frozen=True, kw_only=True)
class RunStart:
    """What a run was started with."""

    procedure: str
    revision: int
    tags: tuple[str, ...]
    uses_job_bands: bool  # its tolerances came from the job's details
    is_recheck: bool  # it reads again what has a final, as witnessing does
    rests_on: frozenset[str]  # the digests of the earlier answers that count as its own
    rests_on_simulated: bool
    corrections: tuple[str, ...]  # the digests of the corrections that had been made when it started
    _detail: Json = field(repr=False)

    @classmethod
    def from_json(cls, detail: Json) -> "RunStart":
        return cls(
            procedure=detail["procedure"],
            revision=detail.get("revision", 1),
            tags=tuple(detail["tags"]),
            uses_job_bands=detail.get("job_bands", False),
            is_recheck="finals" in detail,
            rests_on=frozenset(detail.get("rests_on", ())),
            rests_on_simulated=detail.get("simulated", False),
            corrections=tuple(detail.get("corrections", ())),
            _detail=detail,
        )

    @cached_property
    def brief(self) -> Brief:
        """Parsed only when wanted, since it holds a copy of the whole system."""
        return brief_from_json(self._detail)

    @property
    def inherited(self) -> list[Answered]:
        """The answers of the run that this one took over from, which are not asked for again."""
        given = self._detail.get("inherited", ())
        return [
            Answered(step_json=row["step"], answer_json=row["answer"], detail_json=row.get("detail", {}))
            for row in given
        ]

    @property
    def inherited_rows(self) -> list[str]:
        """For each inherited answer, the digest of the row that it was copied from, where that is known."""
        return [row.get("row", "") for row in self._detail.get("inherited", ())]


@dataclass(frozen=True, kw_only=True)
class RunFinish:
    """What a run ended with."""

    outcome: Outcome
    simulated: bool

    @classmethod
    def from_json(cls, detail: Json) -> "RunFinish":
        return cls(outcome=outcome_from_json(detail), simulated=detail["simulated"])


@dataclass(frozen=True, kw_only=True)
class Correction:
    """What a correction holds beside its new answer. Rows are named by their digests."""

    corrects: str
    why: str
    allows_for: tuple[str, ...]  # the corrections that had been made before it
    steps: Mapping[str, Json]  # each reading whose Kv it changed, with the step as it now reads
    outcomes: Mapping[str, Json]  # each finish that rested on it, with the outcome as it now is

    @classmethod
    def from_json(cls, detail: Json) -> "Correction":
        return cls(
            corrects=detail["corrects"],
            why=detail["why"],
            allows_for=tuple(detail.get("allows_for", ())),
            steps=detail.get("steps", {}),
            outcomes=detail.get("outcomes", {}),
        )
