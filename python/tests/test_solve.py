import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from conftest import LAMELLA, MODEL, REPOSITORY

import scft_mpi


def test_a_dict_gives_the_reference_lamella_with_its_arrays_and_tables(lamella):
    assert lamella.converged and lamella.structure == "lamellar" and lamella.warnings == {}
    assert lamella.summary["hamiltonian"] == pytest.approx(-0.52062285, abs=1e-5)
    assert 0 < lamella.grid_error < 1e-5 and 0 < lamella.excess_density < 1e-2
    assert lamella.phi["A"].mean() == pytest.approx(0.6)
    assert lamella.S.shape == (*lamella.phi["A"].shape, 3, 3) and lamella.mask is None
    assert lamella.history["free_energy"].iloc[-1] == pytest.approx(lamella.free_energy)
    np.testing.assert_allclose(lamella.profile["phi_B"], lamella.phi["B"])
    np.testing.assert_allclose(lamella.profile["z"], lamella.points[:, 2])
    assert lamella.config["solver"]["tolerance"] == 1e-6
    assert scft_mpi.solve(lamella.config).free_energy == pytest.approx(lamella.free_energy, abs=1e-9)


def test_each_call_gets_a_folder_of_its_own_and_leaves_nothing_else():
    path = REPOSITORY / "configs/lamellar.yaml"
    results = [scft_mpi.solve(path, set={"model.chi_n": chi_n}, ranks=ranks) for chi_n, ranks in [(16, 2), (17, 1)]]
    assert results[0].summary["hamiltonian"] == pytest.approx(-0.48854956, abs=1e-7)
    assert [result.summary["ranks"] for result in results] == [2, 1]
    assert sorted(os.listdir("scft-runs")) == ["lamellar-1", "lamellar-2"]
    assert not list(Path().glob("**/.scft-mpi-*"))


def test_a_file_keeps_its_own_output_folder_in_any_encoding():
    text = "model: {chiN: 16, f: 0.6, lambda: 100, beta: 2}\ninitial: {phase: lam}\nOutput: {Directory: é out}\n"
    Path("run.yaml").write_text(text, "utf-16")
    assert scft_mpi.solve("run.yaml").directory.name == "é out"


def test_numpy_values_and_infinity_reach_the_program():
    model = MODEL | {"chi_n": np.float32(16), "lambda": np.inf}
    result = scft_mpi.solve(LAMELLA | {"model": model, "grid": {"mesh": np.array([48])}}, set={"cell.lengths": (2.8,)})
    assert result.phi["A"].shape == (48,) and result.cell[0, 0] == 2.8
    assert scft_mpi.solve(result.config).free_energy == pytest.approx(result.free_energy, abs=1e-9)


def test_a_start_keeps_optimising_the_cell_unless_the_input_says_otherwise(lamella):
    stronger = {"model": MODEL | {"chi_n": 20}}
    warm, cold = scft_mpi.solve(stronger, start=lamella), scft_mpi.solve(LAMELLA | stronger)
    assert warm.free_energy == pytest.approx(cold.free_energy, abs=1e-5) and warm.cell[0, 0] > 1.03 * lamella.cell[0, 0]
    held = scft_mpi.solve(LAMELLA | stronger | {"cell": {"optimize": "none"}}, start=lamella.directory)
    assert held.cell == pytest.approx(lamella.cell)
    assert scft_mpi.solve({"model": MODEL | {"chi_n": 21}}, start=held).cell == pytest.approx(lamella.cell)


def test_a_file_in_a_dict_is_named_from_the_working_folder(lamella):
    Path("old.h5").write_bytes((lamella.directory / "fields.h5").read_bytes())
    assert scft_mpi.solve({"model": MODEL, "initial": {"file": "old.h5"}}).summary["evaluations"] <= 3


@pytest.mark.parametrize("ranks", [1, 2])
def test_bad_input_raises_the_programs_message_alone(ranks):
    with pytest.raises(scft_mpi.InputError) as raised:
        scft_mpi.solve(LAMELLA | {"model": MODEL | {"f": 1.5}}, ranks=ranks)
    assert str(raised.value).startswith("model.f") and "\n" not in str(raised.value)
    assert not os.listdir("scft-runs")


def test_other_mistakes_are_named(monkeypatch):
    for source, options, words in [
        ("absent.yaml", {}, "absent.yaml"),
        (LAMELLA, {"resume": True}, "output"),
        (LAMELLA, {"ranks": 0}, "ranks"),
        (LAMELLA | {"grid": {"mesh": object()}}, {}, "grid.mesh"),
    ]:
        with pytest.raises(scft_mpi.InputError, match=words):
            scft_mpi.solve(source, **options)
    with pytest.raises(TypeError, match="rank"):
        scft_mpi.solve(LAMELLA, rank=2)
    monkeypatch.setenv("SCFT_MPI", "nowhere")
    with pytest.raises(scft_mpi.Error, match="SCFT_MPI"):
        scft_mpi.solve(LAMELLA)


def test_a_solve_that_does_not_converge_returns_with_a_warning():
    lines = []
    with pytest.warns(scft_mpi.ConvergenceWarning, match="max_iterations"):
        result = scft_mpi.solve(LAMELLA, set={"solver.max_iterations": 3}, progress=lines.append)
    assert result.status == "not_converged" and any(line.startswith("iteration") for line in lines)


def test_a_result_outlives_the_next_run_in_its_folder_but_is_no_start():
    first = scft_mpi.solve(LAMELLA, output="same")
    with pytest.raises(scft_mpi.InputError, match="overwrite=True"):
        scft_mpi.solve(LAMELLA, output="same")
    scft_mpi.solve(LAMELLA, set={"model.f": 0.5}, output="same", overwrite=True)
    assert first.phi["A"].mean() == pytest.approx(0.6)
    with pytest.raises(scft_mpi.Error, match="replaced"):
        scft_mpi.solve(LAMELLA, start=first)


def test_a_task_of_a_launcher_runs_alone(monkeypatch):
    for name, value in {"SLURM_JOB_ID": "7", "SLURM_STEP_NUM_TASKS": "4", "PMIX_RANK": "2"}.items():
        monkeypatch.setenv(name, value)
    assert scft_mpi.solve(LAMELLA).converged


def wait_for(happened):
    deadline = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running_here():
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            if str(Path.cwd()).encode() in path.read_bytes():
                return True
    return False


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupt_or_the_death_of_python_leaves_a_checkpoint(sent):
    slow = {"symmetry": "none", "grid.mesh": 20, "grid.n_theta": 5, "output.report": False}
    call = f"scft_mpi.solve({str(REPOSITORY / 'configs/bcc.yaml')!r}, set={slow}, ranks=2, output='run')"
    script = f"import scft_mpi, signal; signal.signal(signal.SIGINT, signal.default_int_handler); {call}"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, start_new_session=True) as python:
        wait_for(lambda: Path("run/history.csv").exists() and Path("run/history.csv").read_text().count("\n") > 2)
        os.killpg(python.pid, sent)
        assert (b"resume=True" in python.communicate()[1]) == (sent == signal.SIGINT)
    wait_for(Path("run/summary.json").exists)
    wait_for(lambda: not is_running_here())
    stopped = scft_mpi.load("run")
    assert stopped.status == "stopped" and Path("run/checkpoint.h5").exists()
    ended = scft_mpi.solve(REPOSITORY / "configs/bcc.yaml", set=slow, output="run", resume=True)
    assert ended.converged and ended.history["residual"][0] == stopped.history["residual"][0]
