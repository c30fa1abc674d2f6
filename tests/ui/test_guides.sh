#!/usr/bin/env bash
# The commands of the README and the guides work as printed. Only the radio is exchanged for the
# virtual one, and the runs are made short and put in lockstep.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

base_pid=''
on_exit() { [[ -z $base_pid ]] || kill "$base_pid" 2>/dev/null || true; }

# Prints a page's commands without the program's name, one to a line.
commands_of() {
    sed -e ':join' -e '/\\$/ { N; s/\\\n//; b join; }' "$root/$1" |
        sed -nE 's/ +#.*//; s/^ *(\.\/run|harqlink) +([a-z]+( +-.*)?)$/\2/p'
}

# Sets `words` to a command's arguments, for the virtual radio.
adapt() {
    local radio=driver=harqsim,air=guides$$,clock=lockstep line=$1
    line=${line//driver=lime/$radio,personality=lime-mini}
    line=${line//driver=hackrf/$radio,personality=hackrf}
    line=${line//driver=rtlsdr/$radio}
    line=${line//--frequency HZ/--frequency 434M}
    line=$(sed -E 's/--blocks [0-9]+/--blocks 40/' <<<"$line")
    [[ ${line//driver=harqsim/} != *driver=* ]] || fail "no virtual radio stands in for: $1"
    read -ra words <<<"$line"
    case $line in
    probe) ;;
    probe*) words+=(--duration 0.05) ;;
    sweep*) words+=(--blocks 40) ;;
    *--role\ base*--one-way*) words+=(--clock lockstep --duration 3) ;;
    *--send* | *--receive* | *--blocks*) words+=(--clock lockstep) ;;
    link*) words+=(--clock lockstep --duration 2) ;;
    *) words+=(--clock lockstep --duration 0.3) ;;
    esac
}

value_of() {
    [[ " ${words[*]} " =~ \ $1\ ([^ ]+) ]] && echo "${BASH_REMATCH[1]}"
}

check_outcome() {
    local file
    case ${words[*]} in
    probe) holds out 'harqlink probe --device' ;;
    probe*) holds out 'clean at' ;;
    sweep* | *--blocks*) holds out chase ;;
    *--receive*) cmp "$sent" "$(value_of --receive)" || fail "the copy differs: ${words[*]}" ;;
    *) holds out 'blocks, [1-9][0-9]* delivered' ;;
    esac
    if file=$(value_of --write-config || value_of --plot); then
        [[ -s $file ]] || fail "$file was not written"
    fi
}

# follow PAGE LEAST: a base runs in the background until the station after it has ended.
follow() {
    local line count=0
    while read -r line <&3; do
        [[ $line != test* ]] || continue
        echo "$1: $line"
        adapt "$line"
        count=$((count + 1))
        if [[ $line == *--send* ]]; then
            sent=$(value_of --send)
            [[ $sent == /* ]] || seq 2000 >"$sent"
        fi
        if [[ $line == link*--role\ base* ]]; then
            "$HARQLINK" "${words[@]}" >base.log 2>&1 &
            base_pid=$!
            continue
        fi
        expect 0 "${words[@]}"
        check_outcome
        [[ -z $base_pid ]] || wait "$base_pid" || fail "the base failed:"$'\n'"$(cat base.log)"
        base_pid=''
    done 3< <(commands_of "$1")
    [[ -z $base_pid ]] || fail "$1 starts a base and no station"
    ((count >= $2)) || fail "only $count commands were found in $1"
}

# A real radio's module would search the network.
export SOAPY_SDR_ROOT=$scratch/no-soapy-root
exec </dev/null
follow README.md 6
follow docs/cable-experiment.md 4
follow docs/two-node-link.md 7
follow docs/one-way.md 2
