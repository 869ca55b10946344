#!/usr/bin/env bash
# Strong and weak scaling of the double gyroid. Writes scaling.csv, and its plots in report.html.
# Usage: scripts/scaling.sh [OUTPUT [RANKS...]]
# Set SCFT_MPI to the program, MPIRUN to the launcher, and MESH to the points along a cell's edge.
# Strong scaling is on the whole mesh unless SYMMETRY is auto. Weak scaling always is, as copies of a cell cost nothing.
set -euo pipefail
here=$(dirname "$0")
# shellcheck source=scripts/summary.sh
source "$here/summary.sh"
program=${SCFT_MPI:-$here/../target/release/scft-mpi} mesh=${MESH:-32} output=${1:-out/scaling}
read -ra launcher <<<"${MPIRUN:-mpirun}"
counts=("${@:2}")
if ((${#counts[@]} == 0)); then
    cores=${SLURM_NTASKS:-$("$here/cores.sh")}
    for ((ranks = 1; ranks < cores; ranks *= 2)); do counts+=("$ranks"); done
    counts+=("$cores")
fi

# Prints the seconds per evaluation and the bytes sent per evaluation, for a row of cells along x.
measure() {
    local ranks=$1 cells=$2 symmetry=$3 run=$output/run code=0
    "${launcher[@]}" -n "$ranks" "$program" "$here/../configs/dg.yaml" --threads 1 --overwrite --output "$run" \
        --set "cell.lengths.0=$((48 * cells))e-1" --set "initial.repeats=[$cells, 1, 1]" \
        --set "grid.mesh=[$((mesh * cells)), $mesh, $mesh]" --set solver.levels=1 --set solver.grid_error=none --set solver.max_iterations=5 \
        --set "symmetry=$symmetry" --set output.report=false >"$output/log" 2>&1 </dev/null || code=$?
    # Five iterations do not converge, so 3 is the expected code.
    ((code == 3)) || { cat "$output/log" >&2 && return 1; }
    awk -F, -v bytes="$(value "$run" bytes_sent)" -v count="$(value "$run" evaluations)" \
        'NR == 2 { first = $8 } END { printf "%.4g,%.0f\n", ($8 - first) / (NR - 2), bytes / count }' "$run/history.csv"
}

export LC_ALL=C
mkdir -p "$output"
for kind in strong weak; do
    for ranks in "${counts[@]}"; do
        if [[ $kind == weak ]]; then
            result=$(measure "$ranks" "$ranks" none)
        else
            result=$(measure "$ranks" 1 "${SYMMETRY:-none}")
        fi
        echo "$kind,$ranks,$result"
    done
done | awk -F, -v OFS=, '
    BEGIN { print "kind,ranks,seconds_per_evaluation,bytes_per_evaluation,speedup,efficiency" }
    $1 != kind { kind = $1; ranks = $2; seconds = $3 }
    { efficiency = seconds / $3 * (kind == "strong" ? ranks / $2 : 1); print $0, efficiency * $2, efficiency }' |
    tee "$output/scaling.csv"
rm -r "$output/run" "$output/log"
"$program" report "$output"
