# shellcheck shell=bash
# Runs a base and a station as two `link` processes in lockstep, in a directory with a file `key`.

directory=$(mktemp -d)
declare -A pids=()
launcher=()
trap 'kill "${pids[@]}" 2>/dev/null || true; wait; rm -rf "$directory"' EXIT
cd "$directory" || exit
(umask 077 && head -c 32 /dev/urandom >key)

fail() {
    echo "$*"
    tail -n 20 ./*.log
    exit 1
}

# start ROLE OPTION... leaves ROLE.json and ROLE.log.
start() {
    : >"$1.log"
    "${launcher[@]}" "$HARQLINK" link --role "$1" --device "driver=harqsim,air=two-nodes-$$" \
        --clock lockstep --profile 1.25 --json "${@:2}" >"$1.json" 2>"$1.log" &
    pids[$1]=$!
}

# finish ROLE EXIT_STATUS
finish() {
    local status=0
    wait "${pids[$1]}" || status=$?
    unset "pids[$1]"
    ((status == $2)) || fail "the $1 left with status $status, not $2"
}

# await_log ROLE TEXT
await_log() {
    local deadline=$((SECONDS + 60))
    until grep -q -- "$2" "$1.log"; do
        ((SECONDS < deadline)) || fail "the $1 does not say '$2'"
        sleep 0.05
    done
}
