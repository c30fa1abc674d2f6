#!/usr/bin/env bash
# A LimeSDR's two transmit chains stay together while a station waits for its base. LimeSuite lets
# them slip a packet apart in about half of the restarts that follow 100 ms without a write.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need lime

station_options="--send sent" base_options="--receive received" base_delay_s=0.7 \
    link lime lime --antennas 2x2 --scheme stc --duration 10 && crossed=1 || crossed=0

! grep -qx skew station.calls || fail "the station's transmit chains slipped a packet apart"
# A busy machine may hold up a writer for 100 ms, but not for most of the wait.
awk '$1 == "idle" && $3 >= 400 { exit 1 }' station.calls ||
    fail "the station left two transmit chains idle: $(grep idle station.calls)"
((crossed)) || fail "the uplink is dead"
cmp sent received
