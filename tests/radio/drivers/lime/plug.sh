# shellcheck shell=bash disable=SC2034,SC2154
# Plugs in a LimeSDR USB (lime) or a LimeSDR Mini (lime-mini). connection.cpp lists the options.

plug_lime() {
    use_module libLMS7Support.so soapysdr0.8-module-lms7
    need_rig lime/liblime_rig.so liblimesuite-dev
    [[ $SOAPY_SDR_PLUGIN_PATH == *liblime_rig.so* ]] ||
        SOAPY_SDR_PLUGIN_PATH+=:$rigs/lime/liblime_rig.so
    export LIME_RIG=$2
    [[ $1 == lime ]] || LIME_RIG+=,rig:board=mini
    # Naming the connection keeps LimeSuite away from any real board on this machine's USB.
    device=driver=lime,module=Rig
}
