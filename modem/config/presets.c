#include "modem/config/presets.h"

const hl_preset hl_sweep_presets[] = {{"channel", "awgn"}, {"speed", "0"}, {NULL, NULL}};
