"""What the tests of mishaps share."""

import ctypes
import os
import sqlite3
import sys
from contextlib import closing

import pytest

from support import json_lines, tabtool
from tabtool.job import Job
from tabtool.runner import Run

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it limits a process in ways that only Linux has")


def contents(path):
    assert (checked := tabtool("check", path)).exit_code == 0, checked.stderr
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def note(path, *texts):
    with Job.open(path) as job:
        run = Run(job, "proportional", technician="technician")
        for text in texts:
            run.answer({"note": text})


def notes(path):
    assert (checked := tabtool("check", path)).exit_code == 0, checked.stderr
    return [line["answer"]["note"] for line in json_lines(tabtool("log", path, "--json").stdout)]


def obey_permissions():
    """Root does too, once it has given up CAP_DAC_OVERRIDE."""
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)
