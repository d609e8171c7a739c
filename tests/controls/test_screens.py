"""Binding points in the app."""

from controllers import FAULT, point

from screens import in_event_loop, using
from support import json_lines, tabtool


@in_event_loop
async def test_a_device_is_browsed_its_matches_are_bound_and_then_read(job_path, controls):
    objects = [
        point("analog-input,1", "P-1 SPD", 80.0, "percent"),
        point("analog-input,2", "[b]Loop", 10.0, "pounds-force-per-square-inch"),
        point("analog-input,3", "FCU-101 VLV POS", 0.0, "percent", FAULT),
    ]
    address = controls.device(objects)
    async with using(job_path) as user:
        await user.press("f8", "b")
        assert not controls.devices[address].requests
        await user.press("b")
        await user.enter(address)
        await user.wait_for("yes P-1 SPD 80 % P-1 speed")
        await user.press("down", "down", "enter")
        assert "What is [b]Loop?" in user.text
        await user.enter("p-1")
        await user.press("s", "r")
        await user.wait_for("3 points, 1 with no reading")
        assert "P-1 dp [b]Loop 68.9 kPa" in user.text
    listed = json_lines(tabtool("controls", "list", job_path, "--json").stdout)
    assert [(row["tag"], row["point"]) for row in listed] == [("P-1", "speed"), ("P-1", "dp"), ("FCU-101", "position")]
