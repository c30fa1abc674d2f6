/* A loopback that steps through a range. */
#ifndef UI_CABLE_CURVE_H
#define UI_CABLE_CURVE_H

#include "modem/options/options.h"

bool ui_measure_curve(const hl_request *request, hl_error *error);

#endif
