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

start "LINES=24 COLUMNS=80" --snr 5 --speed 5 --log run.jsonl
shows 'Link +locked'
shows '^Tx +Sent +ACK +NACK +NoFb +ACKed +SINR dB +Gain +s1/pred +s2/pred$'
shows '^ 2 +[1-9].*█.* \+[0-9.]+ +[0-9.]+/[0-9.]+'
shows '^Uplink stc'
shows "$colour" -e

term send-keys '?' && shows 'Hold the figures still'
term send-keys End && shows '^ Proc '
term send-keys '?' && shows '^Downlink stc'
term send-keys p && shows PAUSED
held=$(term capture-pane -p | head -n 10)
sleep 0.3
[[ $(term capture-pane -p | head -n 10) == "$held" ]] || fail "the figures moved during a pause"

# As a driver would print it.
printf 'stray \033[2J text\n' >"/proc/$(<pid)/fd/2"
term send-keys 5 && shows 'newest first' && shows ' s  stray \?\[2J text$'

term send-keys p 2 && shows '^ 1 +[0-9]+ stc +1n─* *2A'
term send-keys 3 && shows '^After Tx 1 .*After Tx 2' && shows '⠁|⠂|⠄' && shows 'SINR of Tx 1'
shows '^EVM .*image rejection .*phase noise .*interference '
shows '^Spectrum of 1.4 MHz, dBFS in 11 kHz; total -[1-4][0-9]\.[0-9] dBFS'
shows '^ {9}\| -0.625 MHz +0 +channel edge \+0.625 MHz \|$'
term send-keys 4 && shows '^ 1 joined .* 16qam-1/2 stc' && shows 'Scheduler'

# Each change must show in what the link measures or sends, and not only in a message.
term send-keys M && shows 'harqlink demo .* qpsk-3/4' && shows '^ 1 joined .* qpsk-3/4 stc'
term send-keys R && shows 'harqlink demo .*, zf'
term send-keys -N 20 + && shows '^Link +locked +SNR [23][0-9]\.'
term send-keys -N 4 '>' && shows 'speed is now 120 km/h' && shows 'Doppler [1-9][0-9]{2} Hz'
term send-keys G && shows 'receive gain is now'
term send-keys s && shows 'scheme is now' && lacks 'harqlink demo .* stc ' &&
    shows '^ 1 joined .* qpsk-3/4 ([^s]|s[^t]|st[^c]|stc-)'
term send-keys S z p w && shows 'saved harqlink-snapshot-1.json'
jq -e '.counted_from_s > 0 and .settings.receiver == "zf"' harqlink-snapshot-1.json >/dev/null ||
    fail "the snapshot does not hold the changes"

# The log goes on while the terminal takes no output.
logged() { (($(grep -c '"type":"status"' run.jsonl) >= $1)); }
term send-keys p C-s 1
eventually logged $(($(grep -c '"type":"status"' run.jsonl) + 2))
term send-keys C-q
resize 30 8 && shows 'too small'
resize 160 50 && shows 'Missed deadlines' && shows '^Downlink stc.*─{100}'
resize 80 24
term send-keys q
ends_with 0 && shows 'Real time' && shows 'stray' -S -50

start "LC_ALL=C NO_COLOR=1" --scheme chase,stc
shows '^Downlink chase .* Downlink stc' && shows '^ 2 .*\|\|'
lacks '[^ -~]' && lacks "$colour" -e
term send-keys 3 && shows 'After Tx 2' && shows '[.:] +[.:]' && lacks '[^ -~]'
term send-keys 1 v && shows '^Downlink stc' && shows 'more: Down'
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
