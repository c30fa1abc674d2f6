#!/usr/bin/env bash
# The recipe of docs/traffic.md on the wall clock: counts the frames that arrive unchanged.
# It needs ffmpeg, and the right to make a network namespace. Options go to both nodes.
set -euo pipefail
root=$(dirname "$(readlink -f "$0")")/../..
export HARQLINK=${HARQLINK:-$root/build/harqlink} SOAPY_SDR_ROOT=/nonexistent
[[ ${IN_NAMESPACE-} ]] || IN_NAMESPACE=1 exec unshare --net "$0" "$@"
ip link set lo up
# shellcheck source=tests/link/two_nodes.sh
source "$root/tests/link/two_nodes.sh"

air=(--clock wall --profile 2.5 --mcs 16qam-3/4 --snr 25 "$@")
start base --udp 5000,6000 "${air[@]}"
start station --udp 5001 "${air[@]}"
await_log base locked
await_log station locked
ffmpeg -v quiet -nostdin -i 'udp://127.0.0.1:6000?timeout=6000000' -c copy arrived.ts &
player=$!
sleep 2
ffmpeg -v error -nostdin -re -f lavfi -i testsrc2=size=640x360:rate=25 -t 8 -an -c:v libx264 \
    -preset veryfast -tune zerolatency -g 25 -b:v 1200k -maxrate 1200k -bufsize 600k -map 0 \
    -f tee '[f=mpegts]udp://127.0.0.1:5001?pkt_size=1316|[f=mpegts]sent.ts'
wait "$player" || true # it leaves by its timeout

for name in sent arrived; do
    ffmpeg -v quiet -nostdin -i $name.ts -f framemd5 - | awk '!/^#/ { print $NF }' >$name.md5
done
echo "$(grep -cFf sent.md5 arrived.md5) of $(wc -l <sent.md5) frames arrived unchanged"
cmp -s sent.md5 arrived.md5
