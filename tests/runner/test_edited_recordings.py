"""An edited recording is refused with its line, or gives a sound job."""

import json
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import RECORDINGS, json_lines, tabtool

TEXT = (RECORDINGS / "manifold.jsonl").read_text("utf-8")
ODD = [None, True, -1, 1.5, 1e308, float("nan"), 2**63, "", "x", "\ud800", "0001-01-01T00:00+10:00", [], [[]], {"a": 1}]


def places(value, path=()):
    yield path
    for key in value if isinstance(value, dict) else range(min(len(value), 2)) if isinstance(value, list) else ():
        yield from places(value[key], (*path, key))


def replayed_with(path, value, revision=None):
    """Gives the refusal, if there is one."""
    holder = lines = json_lines(TEXT)
    if revision:
        lines[1]["run"]["revision"] = revision
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    with TemporaryDirectory() as folder:
        with open(edited := f"{folder}/edited.jsonl", "w") as file:  # noqa: PTH123
            file.writelines(json.dumps(line) + "\n" for line in lines)
        done = tabtool("replay", edited, "--into", job := f"{folder}/job.tab")
        if done.exit_code:
            assert "edited.jsonl, line" in done.stderr
            return done.stderr
        assert tabtool("report", job, "-o", f"{folder}/report.csv").exit_code == 0
    return ""


@settings(max_examples=90)
@given(
    st.sampled_from([path for place, line in enumerate(json_lines(TEXT)) for path in places(line, (place,))]),
    st.sampled_from(ODD),
    st.sampled_from([None, 99]),
)
def test_any_one_value_may_be_anything(path, value, revision):
    replayed_with(path, value, revision)


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("design_flow_l_s", "0.3", "'design_flow_l_s' cannot be"),
        ("design_flow_l_s", float("inf"), "not a usable number"),
        ("type", "valve", "'type' cannot be"),
        ("parent", "nothing", "not in its system"),
        ("parent", "MAN-1", "feeds itself"),
        ("tag", "rp-1", "twice"),
        ("system", "nothing", "no known system"),
        ("location", "\ud800", "line 1"),
    ],
)
def test_a_site_that_makes_no_sense_is_refused(key, value, said):
    assert said in replayed_with((0, "site", "equipment", 1, key), value)
