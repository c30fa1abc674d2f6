#!/usr/bin/env bash
# SoapyLMS7 carries on when the chip fails to calibrate, so harqlink must tell the user.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/../drivers.sh"
need lime

loop lime rig:calibration=fail || fail "a failed calibration stops the run"
says loop "could not calibrate"

loop lime "" || fail "no file comes back"
! grep -q "could not calibrate" loop.log || fail "a good calibration is reported as failed"
