#!/usr/bin/env bash
# Each control reaches the hardware through real drivers, and a value that it lacks is refused.
set -euo pipefail
# shellcheck source=tests/radio/drivers/drivers.sh
source "$(dirname "$0")/drivers.sh"
need lime b210 n210 bladerf hackrf

# ended_on NAME KIND VALUE: the board's last line of that kind.
ended_on() {
    # shellcheck disable=SC2053
    [[ $(sed -n "s/^$2 //p" "$1.calls" | tail -n 1) == $3 ]] ||
        fail "$1 did not end on \"$2 $3\": $(grep "^$2 " "$1.calls" | tail -n 1)"
}

# exits STATUS RADIO BOARD_ARGUMENTS TEXT OPTION...
exits() {
    local status=0
    on "$2" refused "$3" link --role base --duration 0.1 "${@:5}" || status=$?
    ((status == $1)) || fail "$2 with ${*:5} exits $status"
    says refused "$4"
}

# Only the second chain is cabled, and the board comes out while the file is on its way.
head -c 250000 /dev/urandom >sent
loop b210 dead_rx=0,dead_tx=0,vanish=2:0.3 --clock-source external --time-source external \
    --rx-channels 1 --tx-channels 1 --rx-gain PGA=40 --tx-gain 17,pga=18 --rx-bandwidth 5M \
    --tx-bandwidth 6M --device-rate 2M --lo-offset 1M --frequency-correction 10 \
    --stream-args spp=1000,tx:fullscale=1 || fail "no file through a B210 with every control"
says loop "is back"
(($(grep -c '^make' loop.calls) == 2)) || fail "the B210 was not opened twice"
sed -n '/^make/h; /^make/!H; ${x;p}' loop.calls >reopened.calls
ended_on reopened clock_source external
ended_on reopened time_source external
ended_on reopened "gain rx 1 PGA" "40*"
ended_on reopened "gain tx 1 PGA" "18*"
ended_on reopened "filter rx" 5000000
ended_on reopened "filter tx" 6000000
ended_on reopened "rate rx" "2000000 *"
ended_on reopened "lo tx" "24509755??"
ended_on reopened "stream tx" "*fullscale=1*spp=1000*"
holds loop '.radios.rx | .channels == [1] and .gain_elements_db.PGA == 40 and .bandwidth_hz == 5e6
    and .clock_source == "external" and .lo_offset_hz == 1e6 and .stream_args == "spp=1000"' ||
    fail "the summary does not read the controls back: $(jq -c .radios loop.json)"

# LimeSuite ignores the tuning argument OFFSET, so the host must move the signal.
head -c 20000 /dev/urandom >sent
station_board=dead_rx=0,dead_tx=0 station_options="--rx-channels 1 --tx-channels 1 --lo-offset -1M \
    --rx-gain LNA=27,TIA=9,PGA=-12 --stream-args linkFormat=CS12 --device-settings OVERSAMPLING=4" \
    cross lime lime --duration 10 || fail "no file to a LimeSDR with an LO offset"
ended_on station "lo rx" "244[89]??????"
ended_on station start "chains=2 format=12"
grep -q '^gain rx 1 .* LNA=27 TIA=9 PGA=-12' station.calls || fail "the LimeSDR's gains were not set"
holds station '(.link.carrier_offset_hz + 9800 | fabs) < 300' || fail "the offset moved the carrier"

# SoapyBladeRF opens the second channel only with the first.
loop bladerf dead_rx=0,dead_tx=0 --rx-channels 1 --tx-channels 1 --duration 10 ||
    fail "no file on a bladeRF's second chain"

on hackrf tee side=base link --role base --device-settings bias_tx=yes --rx-gain LNA=24,VGA=16 \
    --duration 0.5 || true
grep -qx 'bias_tee on' tee.calls || fail "the HackRF's bias tee stayed off"
grep -qx 'gain lna 24' tee.calls && grep -qx 'gain vga 16' tee.calls || fail "the HackRF's gains"
says tee "the link never locked: no station was heard"

exits 2 b210 "" "--clock-source one of: internal external gpsdo" --clock-source gps
exits 2 n210 "" "--time-source one of: none external" --time-source pps
exits 1 b210 rig:reference=none "did not lock to the clock source external" \
    --clock-source external --timeout 0.5
exits 1 b210 rig:reference=none "saw no PPS" --time-source external --timeout 0.5
exits 2 b210 "" "lists no settings" --device-settings biastee=true
exits 2 b210 "" "WIRE=sc8|sc16" --stream-args WIRE=sc4
exits 2 b210 "" "--rx-bandwidth from: 0.2 to 56 MHz" --rx-bandwidth 80M
exits 2 b210 "" "--lo-offset" --lo-offset 300M
exits 2 n210 "" "12.5, 14.286" --device-rate 13.3M
exits 2 lime "" "lists no clock sources" --clock-source external
exits 2 lime "" "--rx-gain any of: TIA LNA PGA" --rx-gain VGA=3
exits 2 lime "" "--tx-channels from: 0 1" --tx-channels 2
exits 2 lime "" "one of: bufferLength" --stream-args latncy=0
exits 2 hackrf "" "one of: bias_tx=true|false" --device-settings bias=true
exits 2 hackrf "" "LNA from 0 to 40" --rx-gain LNA=48
exits 2 bladerf "" "--frequency-correction" --frequency-correction 5000

on lime offers "" probe --duration 0.05 || true
holds offers '[.rx.gain_elements[].name] == ["TIA", "LNA", "PGA"] and .tx.bandwidth_hz[0] == 5e6 and
    any(.sensors[]; .name == "lms7_temp" and .unit == "C")' || fail "probe: $(<offers.json)"
