"""What the package asks of srun and mpirun."""

import os
from pathlib import Path

import pytest
from conftest import LAMELLA

import scft_mpi
from scft_mpi import _program
from scft_mpi._program import launch_words


@pytest.fixture
def slurm(monkeypatch: pytest.MonkeyPatch) -> None:
    """An allocation whose srun offers the MPI types in `OFFERED`."""
    Path("srun").write_text('#!/bin/sh\necho "$OFFERED"\n')
    Path("srun").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("OFFERED", "none pmi2")
    for name in ("MPIRUN", "SLURM_MPI_TYPE"):
        monkeypatch.delenv(name, raising=False)


def test_srun_is_told_a_type_that_it_offers(slurm: None, monkeypatch: pytest.MonkeyPatch) -> None:
    assert launch_words(8, 7, None) == ["srun", "--overlap", "--cpus-per-task=7", "--mpi=pmi2", "-n", "8"]
    monkeypatch.setenv("SLURM_MPI_TYPE", "none")
    assert "--mpi=pmi2" in launch_words(8, None, None)
    monkeypatch.setenv("OFFERED", "none cray_shasta")
    assert launch_words(8, None, None) == ["srun", "--overlap", "-n", "8"]


def test_the_users_own_type_stands(slurm: None, monkeypatch: pytest.MonkeyPatch) -> None:
    assert launch_words(2, None, "srun --mpi=pmix_v4") == ["srun", "--overlap", "--mpi=pmix_v4", "-n", "2"]
    monkeypatch.setenv("SLURM_MPI_TYPE", "pmix_v4")
    assert launch_words(2, None, None) == ["srun", "--overlap", "-n", "2"]


def test_a_rank_under_mpirun_has_a_core_for_each_thread() -> None:
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("binding shows only on two cores or more")
    alone = scft_mpi.solve(LAMELLA).summary["threads"]
    launcher = os.environ.get("MPIRUN", "mpirun")
    lines: list[str] = []
    scft_mpi.solve(LAMELLA, threads=alone, launcher=launcher, progress=lines.append)
    assert lines and not any("oversubscribes" in line for line in lines)
    assert scft_mpi.solve(LAMELLA, launcher=launcher).summary["threads"] == alone


def test_binding_is_left_to_the_user_who_asks_and_to_other_mpis(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_program, "mpi_facts", lambda: {"library": "Open MPI v4.1.4"})
    assert launch_words(2, 4, "mpirun") == ["mpirun", "--bind-to", "none", "-n", "2"]
    assert launch_words(2, 1, "mpirun") == ["mpirun", "-n", "2"]
    assert launch_words(2, 4, "mpirun --map-by slot:PE=4") == ["mpirun", "--map-by", "slot:PE=4", "-n", "2"]
    monkeypatch.setattr(_program, "mpi_facts", lambda: {"library": "MPICH 4.0.2"})
    assert launch_words(2, 4, "mpirun") == ["mpirun", "-n", "2"]
