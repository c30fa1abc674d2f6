#!/usr/bin/env bash
# The dashboard in a real terminal: keys, sizes, locales, and the terminal's state afterwards.
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/common.sh"

if ! command -v tmux >/dev/null; then
    echo "skipped: install tmux"
    exit 77
fi
export LC_ALL=C.UTF-8 SHELL=/bin/sh
unset NO_COLOR

term() {
    tmux -u -S "$scratch/socket" -f /dev/null "$@"
}

on_exit() {
    (($? == 0)) || term capture-pane -p >&2
    term kill-server 2>/dev/null || true
}

cat >session <<'END'
ulimit -c 0
trap : INT
stty -g >modes-before
sh -c 'echo $$ >pid; exec "$@"' - "$@"
status=$?
stty -g >modes-after
echo "exit status $status"
exec sleep 300
END

# start 'VARIABLE=VALUE...' ARGUMENT...
start() {
    read -ra variables <<<"$1"
    term respawn-pane -k -c "$scratch" sh session env "${variables[@]}" "$HARQLINK" demo \
        --profile 1.25 --clock lockstep "${@:2}"
}

on_screen() { grep -qE -- "$1" <<<"$(term capture-pane -p "${@:2}")"; }
shows() { eventually on_screen "$@"; }
lacks() { ! on_screen "$@" || fail "the screen has '$1'"; }
resize() { term resize-window -x "$1" -y "$2"; }

ends_with() {
    shows "exit status $1"
    cmp modes-before modes-after || fail "the terminal's modes were not restored"
    [[ $(term display -p '#{alternate_on} #{cursor_flag}') == '0 1' ]] ||
        fail "the screen or the cursor was not restored"
}

term new-session -d -x 80 -y 24 sleep 300 \; set status off \; set remain-on-exit on
resize 80 24
colour=$'\e\\[[34][0-7]m'

start "LINES=24 COLUMNS=80"
shows 'Link +locked'
shows '^Tx +Sent +ACK +NACK +NoFb +ACKed +SINR dB +Gain +s1/pred +s2/pred$'
shows '^ 2 +[1-9].*█.* \+[0-9.]+ +[0-9.]+/[0-9.]+'
shows '^Uplink stc'
shows "$colour" -e

term send-keys '?' && shows 'Hold the figures still'
term send-keys End && shows '^ missed '
term send-keys '?' && shows '^Downlink stc'
term send-keys p && shows PAUSED
held=$(term capture-pane -p | head -n 10)
sleep 0.3
[[ $(term capture-pane -p | head -n 10) == "$held" ]] || fail "the figures moved during a pause"

# As a driver would print it.
printf 'stray \033[2J text\n' >"/proc/$(<pid)/fd/2"
term send-keys 2 && shows 'newest first' && shows ' s  stray \?\[2J text$'

term send-keys p 1
resize 30 8 && shows 'too small'
resize 160 50 && shows 'Missed deadlines' && shows '^Downlink stc.*─{100}'
resize 80 24
term send-keys q
ends_with 0 && shows 'Real time' && shows 'stray' -S -50

start "LC_ALL=C NO_COLOR=1" --scheme chase,stc
shows '^Downlink chase .* Downlink stc' && shows '^ 2 .*\|\|'
lacks '[^ -~]' && lacks "$colour" -e
term send-keys v && shows '^Downlink stc' && shows 'more: Down'
term send-keys C-c
ends_with 0 && shows 'Real time'

start "" && shows 'Link +locked'
kill -TERM "$(<pid)"
ends_with 0

start "" && shows 'Link +locked'
kill -ABRT "$(<pid)"
ends_with 134

start "TERM=dumb" --duration 0.1
ends_with 0 && shows ' s  locked, at' -S -50
