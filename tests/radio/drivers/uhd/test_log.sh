#!/usr/bin/env bash
# UHD writes to standard error by itself, beside what SoapyUHD passes on. Each of its lines must
# appear once, and nothing may bypass the program, since that would corrupt the dashboard.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need b210
unset "${!UHD_LOG_@}"

on b210 probe "" probe --duration 0.05 || [[ -s probe.json ]] || fail "the probe"
count=$(cat probe.log probe.json | grep -c "Opening the stand-in B210" || true)
((count == 1)) || echo "UHD's opening line appears $count times" >>faults
! grep -qE '\[(INFO|WARNING|ERROR)\] \[' probe.log || echo "UHD's console logger is on" >>faults

# A stalled bus overflows, and UHD marks that with a letter and no newline.
on b210 stall loopback=1,rig:stall=0.2:100 loopback --duration 0.6 --lead-ms 10 || true
grep -q '^overflow' stall.calls || fail "the stall caused no overflow"
! grep -qE '^[OULD]+($|[^A-Z])' stall.log || echo "UHD's one-letter marks are on" >>faults

[[ ! -s faults ]] || fail "$(cat faults)"
