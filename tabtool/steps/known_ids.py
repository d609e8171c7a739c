"""The figures, topics and parts that tabtool itself looks for in the journal, whichever procedure gave them.

Topics and parts read like English because the first release made them from its wording. They are ids all the same.
"""

from .labels import Label

# The procedure that each entry on the worksheet is a run of. It is built in, and is never offered.
WORKSHEET = "worksheet"

# Figures of a pump.
SHUT_OFF_HEAD = Label("shut-off-head", "Shut-off head")
STANDING_PRESSURE = Label("standing-pressure", "Standing pressure")
SUCTION = Label("suction", "Suction")
DISCHARGE = Label("discharge", "Discharge")

# Topics of questions.
DESIGN_HEAD_TOPIC = "head at design flow"
SHUT_OFF_HEAD_TOPIC = "shut-off head"
SET_POINT_TOPIC = "set-point"
VALVE_MODEL_TOPIC = "valve-model"
NOTHING_TO_DO_TOPIC = "nothing-to-do"  # said at a tag that the technician picked, where there is no work
VARIANT_TOPIC = "variant"  # followed by a colon and the valve's family
COEFFICIENT_TOPIC = "coefficient"  # a Kv or Cv that was given with a reading
NOTE_TOPIC = "note"  # on the worksheet, where there is no other step to put a note at

# Parts of an item of equipment.
DISCHARGE_VALVE = "discharge valve"
TEST_METER = "test meter"  # the technician's own, held against a sensor that is fitted there
CONTROLS_SENSOR = "controls sensor"

# What a linked valve reports of itself.
DESIGN_FLOW_CALLED_FOR = "design_flow_called_for"

# Points of the building's controls. The others are named as their quantities are.
SETPOINT_POINT = "setpoint"
POSITION_POINT = "position"
SPEED_POINT = "speed"
