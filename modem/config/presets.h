/* The defaults of a command that the program and the library both offer. */
#ifndef HL_MODEM_CONFIG_PRESETS_H
#define HL_MODEM_CONFIG_PRESETS_H

#include "modem/config/options.h"

extern const hl_preset hl_sweep_presets[];

#endif
