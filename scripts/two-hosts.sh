#!/usr/bin/env bash
# Runs a command on four ranks of Open MPI, two on each of two hosts. The hosts are namespaces of this machine, with
# their own names and /dev/shm, and a private link between them. Usage: two-hosts.sh COMMAND...
set -euo pipefail
self=$(realpath "$0")

become() {
    hostname "$1"
    mount -t tmpfs shm /dev/shm
    ip link set lo up
}

case ${1:-} in
--agent)
    # mpirun calls this in place of ssh, with a host and a command.
    shift 2
    exec nsenter --target "$SECOND_HOST" --net --uts --mount --wd="$PWD" sh -c "$*"
    ;;
--second)
    become second
    touch "$2"
    exec sleep infinity
    ;;
--first)
    shift
    become first
    scratch=$(mktemp -d)
    unshare --net --uts --mount "$self" --second "$scratch/ready" &
    export SECOND_HOST=$!
    trap 'kill "$SECOND_HOST"; rm -rf "$scratch"' EXIT
    until [ -e "$scratch/ready" ]; do
        kill -0 "$SECOND_HOST"
        sleep 0.05
    done
    ip link add link0 type veth peer name link1 netns "$SECOND_HOST"
    ip address add 10.77.0.1/24 dev link0
    ip link set link0 up
    "$self" --agent second 'ip address add 10.77.0.2/24 dev link1 && ip link set link1 up'
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    export OMPI_MCA_plm_rsh_agent="$self --agent" PRTE_MCA_plm_ssh_agent="$self --agent"
    "${MPIRUN:-mpirun}" --host 10.77.0.1:2,10.77.0.2:2 --bind-to none -n 4 "$@"
    ;;
*)
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(--map-root-user)
    exec unshare "${as_root[@]}" --net --uts --mount "$self" --first "$@"
    ;;
esac
