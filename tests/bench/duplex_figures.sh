#!/usr/bin/env bash
# The figures of FDD, the round trip and turns: tests/bench/duplex_figures.sh [PART...]
# Parts: goodput, round_trip, turns, gain, and held, which needs an idle machine. Without any, all.
set -euo pipefail
harqlink=${HARQLINK:-$(dirname "$0")/../../build/harqlink}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
fdd="--uplink-frequency 2.6G"
shortest="$fdd --frame-ms 1 --lead-ms 0.5"
clean=(--antennas 1x1 --mcs 16qam-1/2 --scheme chase --channel awgn --snr 20)
# Some first transmissions fail here, and their repeats measure the round trip.
marginal=(--profile 5 --antennas 1x1 --mcs 16qam-1/2 --scheme chase --block-bits 480 --channel awgn
    --snr 7)

# figure JQ_FILTER "OPTIONS" OPTION...
figure() {
    # shellcheck disable=SC2086
    "$harqlink" demo --clock lockstep --json $2 "${@:3}" 2>"$scratch/log" |
        jq -r "def r: . * 100 | round / 100; $1"
}

both_ways='"\(.goodput_mbps | r) down, \(.uplink_goodput_mbps | r) up Mbit/s"'

goodput() {
    local mode
    for mode in "" "$fdd"; do
        echo "${mode:-TDD}: $(figure "$both_ways" "$mode" "${clean[@]}" --profile 2.5 --duration 3)"
    done
}

round_trip() {
    local mode
    for mode in "" "--frame-ms 3.3" "$fdd" "$fdd --frame-ms 1" "$shortest"; do
        echo "${mode:-TDD}: $(figure "\"\(.link.round_trip_ms | r) ms, \" + $both_ways" "$mode" --duration 2)"
    done
}

# held_at MS "OPTIONS": the share of the seconds in which the round trip was within 0.25 ms of MS.
held_at() {
    # shellcheck disable=SC2086
    "$harqlink" demo --clock wall --json $2 "${marginal[@]}" --duration "${SECONDS_HELD:-60}" \
        --log "$scratch/run.jsonl" >/dev/null 2>"$scratch/log"
    jq -rs --argjson ms "$1" --arg options "$2" --arg load "$(cut -d' ' -f1 /proc/loadavg)" '
        map(select(.type == "status") | .link.round_trip_ms // infinite) as $trips | last.realtime |
        "\($options): \($ms) ms in \($trips | map(select(. < $ms + 0.25)) | length) of " +
        "\($trips | length) s, median \($trips | sort | .[length / 2 | floor] * 100 | round / 100) ms, " +
        "\(.missed_deadlines) of \(.deadlines) deadlines missed, load average \($load)"' "$scratch/run.jsonl"
}

held() {
    held_at 8 "$fdd --frame-ms 1"
    held_at 4 "$shortest"
}

# transfer PERSONALITY BYTES OPTION...: the air time that the base takes to send a file.
transfer() {
    head -c "$2" /dev/urandom >"$scratch/sent"
    local options=(--device "driver=harqsim,air=duplex-$$,personality=$1" --clock lockstep --json
        "${clean[@]}" "${@:3}")
    "$harqlink" link --role station "${options[@]}" --receive "$scratch/received" >/dev/null 2>&1 &
    "$harqlink" link --role base "${options[@]}" --send "$scratch/sent" 2>"$scratch/log" | jq .air_time_s
    wait
    cmp "$scratch/sent" "$scratch/received"
}

turns() {
    printf '10 bytes between HackRFs: %.2f s\n' "$(transfer hackrf 10 --profile 1.25)"
    local profile bytes frames_s radio
    for profile in 2.5:4000000 10:20000000; do
        bytes=${profile#*:} profile=${profile%:*}
        frames_s=$(transfer b210 "$bytes" --profile "$profile" --uplink-share 0)
        for radio in hackrf pluto; do
            [[ $radio != pluto || $profile == 2.5 ]] || continue
            transfer $radio "$bytes" --profile "$profile" | jq -r "def rate: $bytes * 8e-4 / . | round / 100;
                \"$profile MHz, $radio: \(rate) Mbit/s, \(100 * $frames_s / . | round)% of the \($frames_s | rate) of frames\""
        done
    done
}

# The SNR at which each scheme leaves 10% of its blocks undecoded after two transmissions.
gain() {
    local mode speed snr
    for mode in "" "$shortest"; do
        for speed in 3 10 30; do
            for snr in 4 5.5 7 8.5 10 11.5; do
                figure "[$snr, (.schemes[].transmissions | .[1].nacked / (.[0].acked + .[0].nacked))] | @tsv" \
                    "$mode" --antennas 2x2 --channel veh-a --mcs 16qam-1/2 --block-bits 960 --max-tx 2 \
                    --scheme chase,stc --speed $speed --snr $snr --duration "${SECONDS_A_POINT:-4}"
            done | awk -v label="${mode:-TDD}, $speed km/h" '
                { for (i = 2; i <= 3; i++) {
                      excess = log($i + 1e-4) - log(0.1)
                      if (before[i] > 0 && excess <= 0)
                          needed[i] = $1 + ($1 - snr) * excess / (before[i] - excess)
                      before[i] = excess
                  }
                  snr = $1 }
                END { if (!(2 in needed && 3 in needed)) { print label ": outside the SNRs"; exit 1 }
                      printf "%s: chase %.1f dB, stc %.1f dB, gain %.1f dB\n", label, needed[2],
                          needed[3], needed[2] - needed[3] }'
        done
    done
}

(($#)) || set -- goodput round_trip turns gain held
for part; do
    echo "== $part"
    "$part"
done
