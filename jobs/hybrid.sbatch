#!/bin/bash
# One solve on eight nodes of 28 cores, with four ranks of seven threads on each.
# Usage: sbatch jobs/hybrid.sbatch INPUT.yaml [more arguments of scft-mpi]
#SBATCH --job-name=scft-mpi
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=4
#SBATCH --cpus-per-task=7
#SBATCH --hint=nomultithread
#SBATCH --time=24:00:00
#SBATCH --signal=USR2@300
#SBATCH --requeue
#SBATCH --open-mode=append

# SIGUSR2 reaches the ranks five minutes before the limit. They save their work and exit with 4.
# Set SLURM_MPI_TYPE if `srun --mpi=list` has no pmix, and SCFT_MPI if the program is not on the path.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
srun --hint=nomultithread --cpus-per-task="$SLURM_CPUS_PER_TASK" "${SCFT_MPI:-scft-mpi}" "$@" --resume
code=$?
if ((code == 4)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
