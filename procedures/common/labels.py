"""Choices and checklist items that several procedures use."""

from tabtool.steps import Label

YES = Label("yes", "yes")
NO = Label("no", "no")

METER_ZEROED = Label("meter-zeroed", "Meter zeroed and its hoses bled")
