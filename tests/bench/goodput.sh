#!/usr/bin/env bash
# The downlink's goodput on AWGN against Shannon's bound, from lockstep demos.
#
#     tests/bench/goodput.sh            prints the table of docs/adaptation.md
#     tests/bench/goodput.sh PLOT.svg   draws docs/plots/goodput.svg, with gnuplot
set -euo pipefail
harqlink=${HARQLINK:-$(dirname "$0")/../../build/harqlink}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# figure JQ_FILTER OPTION...
figure() {
    "$harqlink" demo --clock lockstep --antennas 1x1 --channel awgn --mcs auto --scheme auto \
        --uplink-share 0 --duration 3 --json "${@:2}" 2>"$scratch/log" | jq -r "$1"
}

if (($# == 0)); then
    for profile_and_snr in 10:{0,10,20,35} 2.5:10; do
        for version in 1 2; do
            figure "\"${profile_and_snr/:/ MHz, } dB, version $version: \(.goodput_mbps * 100 | round / 100)\" +
                \" Mbit/s, \(.stations[0] | \"\(.mcs), \(.block_bits) bits\")\"" \
                --profile "${profile_and_snr%:*}" --snr "${profile_and_snr#*:}" --air-version $version
        done
    done
    exit
fi

for snr in $(seq -4 2 30); do
    echo "$snr $(figure .goodput_mbps --snr "$snr" --air-version 1) $(figure .goodput_mbps --snr "$snr")"
done | tee "$scratch/points"

gnuplot <<END
set terminal svg size 720,440 font "sans,13" background "white"
set output "$1"
set title "Downlink goodput at 10 MHz, 1x1, AWGN"
set xlabel "SNR, dB"
set ylabel "Mbit/s"
set xrange [-4:30]
set yrange [0:60]
set grid linecolor "#dddddd" linetype 1
set key top left Left reverse
bits(snr) = log(1 + 10**(snr / 10.)) / log(2)
# The band has 864 subcarriers. Data can have 768 of them, for 39 symbols in each 5 ms.
plot 864 * 10937.5e-6 * bits(x) title "Shannon's bound for the 9.45 MHz in use" linecolor "black" linewidth 2, \\
     768 * 39 / 5e3 * bits(x) title "The same for the downlink's rows alone" linecolor "#777777" linewidth 2 dashtype 2, \\
     "$scratch/points" using 1:3 title "Version 2" with linespoints linecolor "#0072b2" linewidth 2 pointtype 7 pointsize 0.6, \\
     "" using 1:2 title "Version 1" with linespoints linecolor "#d55e00" linewidth 2 pointtype 5 pointsize 0.6
END
