"""Finds the program, starts it under a launcher, and stops it with a checkpoint."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from ._errors import Error, InputError

NAME = "scft-mpi"
# If Python is itself a task of a launcher, these would make the program wait for that job's other tasks.
INHERITED = ("PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER", "OMPI_COMM_WORLD_", "SLURM_STEP_NUM_TASKS")
# Open MPI refuses root, as in a container, and more ranks than cores, unless it is told.
PERMISSIONS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# With one of these options or variables the user has told Open MPI where the ranks go, and a second word would clash.
PLACEMENT = re.compile(r"bind|map-by|rankfile|^--?rf$|cpus-per|cpu-set|cpu-list")
PLACEMENT_VARIABLES = (
    "OMPI_MCA_hwloc_base_binding_policy",
    "OMPI_MCA_rmaps_base_mapping_policy",
    "PRTE_MCA_hwloc_default_binding_policy",
)


def program() -> str:
    """`SCFT_MPI`, or the one that came with this package, or the one on the path."""
    installed = []
    with suppress(metadata.PackageNotFoundError):
        installed = [str(file.locate()) for file in metadata.files(NAME) or [] if file.name == NAME]
    named = os.environ.get("SCFT_MPI")
    for candidate in [named] if named else [*installed, str(Path(sysconfig.get_path("scripts"), NAME)), NAME]:
        if found := shutil.which(candidate):
            return os.path.abspath(found)
    raise Error(f"cannot find the program {named or NAME}; install the package with pip, or set SCFT_MPI to its path")


def _own_environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.startswith(INHERITED)}


def _ask(*arguments: str) -> "subprocess.CompletedProcess[bytes]":
    command = [program(), *arguments]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=_own_environment())


def output_of(*arguments: str) -> bytes:
    """What the program prints for a short command that needs no launcher."""
    ended = _ask(*arguments)
    if ended.returncode != 0:
        complaint = ended.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise Error(complaint.removeprefix("error: ") or f"exit code {ended.returncode}")
    return ended.stdout


def mpi_facts() -> dict[str, str]:
    """What `scft-mpi mpi` says of the library that the program was built with. An older program says nothing."""
    lines = (line.partition(":") for line in _ask("mpi").stdout.decode(errors="replace").splitlines())
    return {key: value.strip() for key, _, value in lines}


def _srun_options(given: Sequence[str], threads: int | None) -> list[str]:
    # A notebook may hold a step of the allocation itself, and srun would wait for it to end.
    options = ["--overlap"]
    if threads:
        options.append(f"--cpus-per-task={threads}")
    # SLURM's default type is `none`, under which the ranks cannot find each other.
    is_chosen = os.environ.get("SLURM_MPI_TYPE", "") not in ("", "none")
    is_chosen = is_chosen or any(word.startswith("--mpi") for word in given)
    if not is_chosen and (mpi_type := mpi_facts().get("slurm_mpi_type")):
        options.append(f"--mpi={mpi_type}")
    return options


def _mpirun_options(given: Sequence[str], threads: int | None) -> list[str]:
    """Open MPI would bind each of two ranks to one core, and all of a rank's threads would have to share it."""
    is_placed = any(PLACEMENT.search(word) for word in given)
    is_placed = is_placed or any(name in os.environ for name in PLACEMENT_VARIABLES)
    if threads == 1 or is_placed or not mpi_facts().get("library", "").startswith("Open MPI"):
        return []
    return ["--bind-to", "none"]


def launch_words(ranks: int, threads: int | None, launcher: str | Sequence[str] | None) -> list[str]:
    """What comes before the program's name. One rank needs no launcher."""
    if ranks < 1:
        raise InputError(f"ranks: {ranks} is too few; give 1 or more")
    if ranks == 1 and launcher is None:
        return []
    is_allocated = "SLURM_JOB_ID" in os.environ and shutil.which("srun")
    launcher = launcher or os.environ.get("MPIRUN") or ("srun" if is_allocated else "mpirun")
    command, *given = shlex.split(launcher) if isinstance(launcher, str) else launcher
    if not shutil.which(command):
        raise Error(f"cannot find {command}; load your MPI's module, or name its launcher in `launcher` or MPIRUN")
    name = Path(command).name
    options = []
    if name == "srun":
        options = _srun_options(given, threads)
    elif name.startswith(("mpirun", "mpiexec", "orterun", "prterun")):
        options = _mpirun_options(given, threads)
    return [command, *options, *given, "-n", str(ranks)]


@contextmanager
def _lifeline(stop: Path) -> Iterator[None]:
    """Asks for a checkpoint if Python dies meanwhile, as at the restart of a notebook's kernel."""
    script = ["sh", "-c", 'read -r _; : > "$0"', str(stop)]
    with subprocess.Popen(script, stdin=subprocess.PIPE, start_new_session=True) as watcher:
        try:
            yield
        finally:
            watcher.kill()


def _follow(job: "subprocess.Popen[bytes]", log: IO[bytes], show: Callable[[str], None]) -> None:
    seen = 0
    while job.returncode is None:
        with suppress(subprocess.TimeoutExpired):
            job.wait(0.2)
        lines, newline, _ = os.pread(log.fileno(), 1 << 24, seen).rpartition(b"\n")
        seen += len(lines) + len(newline)
        for line in lines.decode(errors="replace").splitlines():
            show(line)


def _wind_down(job: "subprocess.Popen[bytes]", stop: Path) -> None:
    """The job ends its evaluation and saves. Each further interrupt is more urgent."""
    stop.touch()
    for harsher in (signal.SIGTERM, signal.SIGKILL):
        try:
            job.wait()
            return
        except KeyboardInterrupt:
            with suppress(ProcessLookupError):
                os.killpg(job.pid, harsher)
    job.wait()


def run(command: Sequence[str], stop: Path, show: Callable[[str], None]) -> tuple[int, str]:
    """Gives the exit code and the standard error. `stop` is a path that the job can see, where no file is yet."""
    # In a session of its own the launcher never sees Ctrl-C, on which it would kill its ranks within a second.
    with TemporaryFile() as log, _lifeline(stop):
        job = subprocess.Popen(
            [*command, "--stop-file", str(stop)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=log,
            env=PERMISSIONS | _own_environment(),
            start_new_session=True,
        )
        try:
            _follow(job, log, show)
        except BaseException:
            _wind_down(job, stop)
            raise
        log.seek(0)
        return job.returncode, log.read().decode(errors="replace")
