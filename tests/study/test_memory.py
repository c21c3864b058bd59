import sys

import psutil
import pytest

from thresreg.errors import InputError
from thresreg.study.memory import machine_bytes, refuse_if_too_large


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/slurm/job_7/step_batch/task_0", "slurm/job_7/memory.max"),
        ("5:cpu:/x\n4:memory:/slurm/job_7/step_batch", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/outside/the/container", "memory.max"),
    ],
)
def test_the_limit_of_a_jobs_own_control_group_counts(tmp_path, membership, file):
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("max\n")
    assert machine_bytes(tmp_path, tmp_path / "cgroup") == psutil.virtual_memory().total
    (tmp_path / file).write_text("1000000\n")
    assert machine_bytes(tmp_path, tmp_path / "cgroup") == 1e6


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_a_limit_on_the_address_space_counts():
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    limit = psutil.Process().memory_info().vms + 500_000_000
    resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
    try:
        refuse_if_too_large(1e8, "a small study")
        with pytest.raises(InputError, match=r"a large study would need .* ulimit -v allows"):
            refuse_if_too_large(1e9, "a large study")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
