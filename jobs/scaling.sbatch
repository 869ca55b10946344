#!/bin/bash
# Strong and weak scaling, from one rank to all of the job's.
# Usage, from the top of the repository: sbatch jobs/scaling.sbatch [OUTPUT [RANKS...]]
#SBATCH --job-name=scft-mpi-scaling
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=28
#SBATCH --exclusive
#SBATCH --hint=nomultithread
#SBATCH --time=01:00:00

# The program knows the MPI type that its library needs of srun.
if [[ ${SLURM_MPI_TYPE:-none} == none ]]; then
    mpi_type=$("${SCFT_MPI:-target/release/scft-mpi}" mpi | sed -n 's/^slurm_mpi_type: *//p')
fi
SLURM_HINT=nomultithread MPIRUN="srun ${mpi_type:+--mpi=$mpi_type}" scripts/scaling.sh "$@"
