import pytest

from tabtool.job import Job


@pytest.fixture
def job(job_path):
    with Job.open(job_path) as job:
        yield job
