#!/usr/bin/env bash
# examples.sh PREFIX: builds and runs an installed tree's examples, outside the source tree.
# PYTHON names another interpreter; with PIP_INSTALLED set, the package is the one that it has.
prefix=$(readlink -f "$1")
# shellcheck source=tests/ui/common.sh
source "$(dirname "$0")/../ui/common.sh"
examples=$prefix/share/doc/harqlink/examples
libraries=$(dirname "$(find "$prefix" -name libharqlink.so)")
read -ra flags < <(PKG_CONFIG_PATH=$libraries/pkgconfig pkg-config --cflags --libs harqlink)

# c_prints EXAMPLE LAST_LINE. Tests keep off the wall clock.
c_prints() {
    sed 's/"demo",/"demo", "--clock", "lockstep",/' "$examples/$1.c" >example.c
    cc -Wall -Wextra -Werror example.c "${flags[@]}" -o example
    LD_LIBRARY_PATH=$libraries ./example >out
    [[ $(tail -n 1 out) == "$2" ]] || fail "$1 printed: $(cat out)"
}
c_prints send_text "Hello over a fading channel."
c_prints two_nodes "Hello over samples."
c_prints combine_block "Two transmissions were enough."
holds out '^2: SINR 13.0 dB' # Four gains of 1, half of the power and a noise of 0.1.

unset PYTHONPATH
[[ -v PIP_INSTALLED ]] || export PYTHONPATH=$prefix/lib/python3/dist-packages
example() {
    OPENBLAS_NUM_THREADS=1 "${PYTHON:-/usr/bin/python3}" -B "$examples/$1.py" "${@:2}"
}

# A sweep over --channel rayleigh gives 6.8 dB, and 100 blocks leave a spread of about 3 dB.
example stc_over_chase 100 | tee out
awk '/gains/ { good = $3 > 3.8 && $3 < 9.8 } END { exit !good }' out || fail "stc's gain is amiss"

example own_precoder 100 | tee out
awk '{ sinr[NR] = $3 } END { exit !(sinr[2] > sinr[1] + 1) }' out || fail "the precoder gains nothing"

head -c 20000 "$prefix/bin/harqlink" >sent
example write_sigmf sent samples
"$prefix/bin/harqlink" replay samples.sigmf-meta --receive replayed >out 2>&1 || fail "$(cat out)"
cmp sent replayed

link=("device=driver=harqsim,air=examples-$$" clock=lockstep profile=1.25 duration=20)
example send_file base sent "${link[@]}" &
example send_file station received "${link[@]}"
wait $!
cmp sent received
