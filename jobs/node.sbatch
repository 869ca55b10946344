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

# Set SCFT_MPI if the program is not on the path. It knows the MPI type that its library needs of srun.
program=${SCFT_MPI:-scft-mpi}
if [[ ${SLURM_MPI_TYPE:-none} == none ]]; then
    mpi_type=$("$program" mpi | sed -n 's/^slurm_mpi_type: *//p')
fi

# SIGUSR2 reaches the ranks five minutes before the limit. They save their work and exit with 4.
srun --hint=nomultithread ${mpi_type:+"--mpi=$mpi_type"} "$program" "$@" --resume
code=$?
((code == 4)) || exit "$code"

# A stop file gives that code too, and would stop every later job at once.
previous=
for word in "$@"; do
    [[ $previous == --stop-file ]] && stop_file=$word
    [[ $word == --stop-file=* ]] && stop_file=${word#*=}
    previous=$word
done
if [[ -e ${stop_file:-} ]]; then
    echo "$stop_file exists, so the job is not requeued; remove it and submit the job again to go on" >&2
elif ((${SLURM_RESTART_COUNT:-0} >= ${SCFT_MPI_REQUEUES:-100})); then
    echo "the job has been requeued ${SLURM_RESTART_COUNT:-0} times; submit it again, or raise SCFT_MPI_REQUEUES" >&2
else
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
