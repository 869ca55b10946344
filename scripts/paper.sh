#!/usr/bin/env bash
# Reruns the comparisons of He et al.: ADI, AM and AAM, then AAM with and without levels.
# Usage: scripts/paper.sh PROGRAM OUTPUT
set -euo pipefail
here=$(dirname "$0")
# shellcheck source=scripts/summary.sh
source "$here/summary.sh"
program=$1 output=$2

row() {
    local name=$1 config=$2
    shift 2
    "$program" "$here/../configs/paper/$config.yaml" --threads 1 --set solver.stability=none --set solver.grid_error=none --overwrite --set output.report=false \
        --output "$output/$name" "$@" >/dev/null 2>&1
    printf '%-16s %10d %14.8f %10.1e %9.2f\n' "$name" "$(value "$output/$name" iterations)" \
        "$(value "$output/$name" hamiltonian)" "$(value "$output/$name" xi)" "$(value "$output/$name" wall_seconds)"
}

export LC_ALL=C
printf '%-16s %10s %14s %10s %9s\n' method iterations H xi seconds
for iteration in adi am aam auto; do
    row "$iteration" iterations --set "solver.iteration=$iteration"
done
row aam-one-level cascade --set solver.levels=1
row aam-three-levels cascade
awk -v one="$(value "$output/aam-one-level" wall_seconds)" -v three="$(value "$output/aam-three-levels" wall_seconds)" \
    'BEGIN { printf "levels save %.1f%% of the time\n", 100 * (1 - three / one) }'
