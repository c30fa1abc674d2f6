/* A loopback that steps through a range. */
#ifndef UI_COMMANDS_CABLE_CURVE_H
#define UI_COMMANDS_CABLE_CURVE_H

#include "modem/config/options.h"

bool ui_measure_curve(const hl_request *request, hl_error *error);

#endif
