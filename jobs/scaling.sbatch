#!/bin/bash
# Strong and weak scaling, from one rank to all of the job's.
# Usage, from the top of the repository: sbatch jobs/scaling.sbatch [OUTPUT [RANKS...]]
#SBATCH --job-name=scft-mpi-scaling
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=28
#SBATCH --exclusive
#SBATCH --hint=nomultithread
#SBATCH --time=01:00:00

export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmix}
SLURM_HINT=nomultithread MPIRUN=srun scripts/scaling.sh "$@"
