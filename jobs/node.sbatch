#!/bin/bash
# One solve on a node of 28 cores, a rank to each.
# Usage: sbatch jobs/node.sbatch INPUT.yaml [more arguments of scft-mpi]
#SBATCH --job-name=scft-mpi
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=28
#SBATCH --hint=nomultithread
#SBATCH --time=24:00:00
#SBATCH --signal=USR2@300
#SBATCH --requeue
#SBATCH --open-mode=append

# SIGUSR2 reaches the ranks five minutes before the limit. They save their work and exit with 4.
# Set SLURM_MPI_TYPE if `srun --mpi=list` has no pmix, and SCFT_MPI if the program is not on the path.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
srun --hint=nomultithread "${SCFT_MPI:-scft-mpi}" "$@" --resume
code=$?
if ((code == 4)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
