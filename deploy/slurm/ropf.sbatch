#!/bin/bash
# Runs `ropf solve` or `ropf batch` with a worker on each node of an allocation:
#
#     sbatch --nodes 4 --time 30 ropf.sbatch solve grid.m --json result.json
#
# $ROPF names the program, which every node must have at that path. The default is ropf in $PATH.
#
#SBATCH --job-name=ropf
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --no-kill
#SBATCH --signal=B:USR1@60

# There is no -e, since scancel ends whichever small command is running.
set -u

readonly START_TIMEOUT=120
readonly MAX_COORDINATOR_STARTS=5

say() {
    echo "ropf.sbatch: $*" >&2
}

fail() {
    say "$2"
    exit "$1"
}

is_running() {
    kill -0 "$1" 2>/dev/null
}

new_token() {
    od -An -N32 -tx1 /dev/urandom | tr -d ' \n'
}

# The address at which this host reaches a node. On the node itself its name may mean loopback.
address_of() {
    local name address
    name=$(scontrol show node "$1" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
    read -r address _ < <(getent ahosts "$name") || return
    if [[ $address == *:* ]]; then echo "[$address]"; else echo "$address"; fi
}

# Sets $url to what process $1 announces in file $2. Fails if it ends, or time is up, before that.
await_url() {
    until read -r _ _ url <"$2"; do
        is_running "$1" && ((SECONDS < deadline)) && [[ ! $is_ending ]] || return
        sleep 0.1
    done
}

# Each is a step of its own, so that the loss of one node leaves the others alone.
start_workers() {
    local node address
    for node in $(scontrol show hostnames "$SLURM_JOB_NODELIST"); do
        address=$(address_of "$node") || { say "cannot find the address of $node"; continue; }
        : >"$scratch/$node.worker"
        # shellcheck disable=SC2016 # The node's shell expands these.
        srun --nodelist="$node" --nodes=1 --ntasks=1 --whole --overlap --cpu-bind=none --mpi=none \
            --export=ALL --input=none --job-name=ropf-worker \
            sh -c 'exec "$0" worker --listen "$1" --threads "$SLURM_CPUS_ON_NODE"' \
            "$ropf" "$address:0" >"$scratch/$node.worker" &
        workers[$node]=$!
    done
    deadline=$((SECONDS + START_TIMEOUT))
    for node in "${!workers[@]}"; do
        if await_url "${workers[$node]}" "$scratch/$node.worker"; then
            worker_options+=(--worker "$url")
        else
            say "the worker on $node did not start"
            kill "${workers[$node]}" 2>/dev/null
            unset "workers[$node]"
        fi
    done
}

# A successor takes the same port and runs, so the client carries on with it.
start_coordinator() {
    ((++coordinator_starts <= MAX_COORDINATOR_STARTS)) || fail 1 "the coordinator keeps ending"
    : >"$scratch/coordinator"
    "$ropf" serve --listen "$listen" --data-dir "$scratch/runs" "${worker_options[@]}" \
        >"$scratch/coordinator" &
    coordinator=$!
}

forget_ended_workers() {
    local node
    for node in "${!workers[@]}"; do
        is_running "${workers[$node]}" && continue
        [[ $is_ending ]] || say "the worker on $node has ended"
        unset "workers[$node]"
    done
}

# The client answers one signal with the best result so far, and a second by ending at once.
stop_client() {
    [[ $is_ending ]] && return
    is_ending=yes
    say "$1; stopping with the best result so far"
    [[ ! $client ]] || kill "$client"
}

# shellcheck disable=SC2317 # The trap calls it.
clean_up() {
    # shellcheck disable=SC2046 # One word for each process.
    kill -KILL $(jobs -p) 2>/dev/null
    wait 2>/dev/null
    rm -rf "$scratch"
}

[[ ${1-} == solve || ${1-} == batch ]] ||
    fail 2 "usage: sbatch [OPTIONS] ropf.sbatch solve|batch ARGUMENTS..."
[[ ${SLURM_JOB_NODELIST-} ]] || fail 2 "this is no Slurm job; start it with sbatch"
for argument; do
    [[ $argument != --detach ]] || fail 2 "--detach would lose the results, which end with the job"
done
ropf=$(command -v "${ROPF:-ropf}") || fail 2 "cannot find ${ROPF:-ropf}; set ROPF to its path"

declare -A workers=()
worker_options=() client='' is_ending='' is_stranded='' coordinator_starts=0 listen=127.0.0.1:0
scratch=$(mktemp -d) || exit 1
trap clean_up EXIT
trap 'stop_client "the time limit is near"' USR1
# On scancel and at the time limit Slurm signals every process of the job, the client among them.
trap 'is_ending=yes' TERM

# Other users of a node can read command lines, but not environments.
ROPF_TOKEN=$(new_token) ROPF_WORKER_TOKEN=$(new_token)
export ROPF_TOKEN ROPF_WORKER_TOKEN ROPF_LOG=${ROPF_LOG:-warn}

start_workers
((${#workers[@]})) || fail 1 "no worker started"
start_coordinator
deadline=$((SECONDS + START_TIMEOUT))
await_url "$coordinator" "$scratch/coordinator" || fail 1 "the coordinator did not start"
listen=${url#http://}
[[ ! $is_ending ]] || fail 1 "the job was ended before the work began"
"$ropf" "$1" --server "$url" "${@:2}" &
client=$!

while is_running "$client"; do
    # After scancel too: only a coordinator can hand the client its best result.
    is_running "$coordinator" || start_coordinator
    forget_ended_workers
    if ((${#workers[@]} == 0)) && [[ ! $is_ending ]]; then
        is_stranded=yes
        stop_client "no worker is left"
    fi
    sleep 0.2
done
wait "$client"
code=$?
[[ ! $is_stranded ]] || code=1
exit "$code"
