"""What the balances share.

What is known:     node, handwheel, network, reading_staleness, setting_estimates, target
What is to do:     work_list
Acts at one place: reading, turning, skipping, repair, pump_control
One run:           session, which holds the parts above together

The other modules are the stages of a balance. Each is made of those acts.
"""

from typing import Literal

from tabtool.steps import Brief, Outcome, Steps


def balance(brief: Brief, compensate: Literal[False]) -> Steps[Outcome]:
    """Run the proportional method. Remove this once manifold.py calls `run_proportional` itself."""
    from ..proportional import run_proportional

    return run_proportional(brief)
