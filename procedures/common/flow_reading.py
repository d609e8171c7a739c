"""Asking for a reading that the technician may give in their own terms: as a flow, or with a Cv or Kv."""

from dataclasses import replace

from tabtool.steps import Answer, Prompter, Read, Steps


def ask_flow(prompter: Prompter, step: Read) -> Steps[Answer]:
    """Give an answer with the gauge that its value is read by. A Cv or Kv that comes alone is asked after."""
    assert step.gauge
    step = replace(step, gauge=replace(step.gauge, replaceable=True))
    answer = yield from prompter.ask(step)
    while answer.coefficient and answer.value is None:
        step = replace(step, quantity="dp", gauge=answer.gauge, text=f"Read the pressure across {step.at}.")
        answer = yield from prompter.ask(step)
    return replace(answer, gauge=answer.gauge or step.gauge)
