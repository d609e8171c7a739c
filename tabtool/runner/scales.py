"""Making a step safe on any scale, when its procedure takes 0 for shut and the highest number for fully open."""

from dataclasses import replace

from ..site import Site
from ..steps import Adjust, Read, Set, Step
from ..units.display import parts


def with_scale(step: Step, site: Site) -> Step:
    """Give a step at a handwheel the valve's own scale, if it came without one and that scale is not a plain one."""
    if not isinstance(step, Set | Read | Adjust) or step.scale or step.part or step.most is None:
        return step
    models = site.models_of(step.at) if step.at in site else ()
    scale = models[0].scale if models else None
    if not scale or scale.is_plain or site[step.at].kind.drives_water:
        return step
    step = replace(step, scale=scale, most=scale.highest)
    if isinstance(step, Adjust):
        return step
    step = replace(step, least=0.0)
    if isinstance(step, Set) and step.setting == 0 and not scale.is_shut(0):
        caution = f"On this valve {scale.words(0)} is not shut. If the step means to shut it, skip the step."
        warning = (*parts(step.warning), " ", caution) if step.warning else caution
        step = replace(step, warning=warning)
    return step
