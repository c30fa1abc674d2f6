/* An option that takes one number, as hl_type_real does, or the range of a measured curve. */
#ifndef HL_MODEM_CONFIG_RANGE_OPTION_H
#define HL_MODEM_CONFIG_RANGE_OPTION_H

#include "modem/config/table.h"

extern const hl_option_type hl_type_real_or_range; /* hl_snr_range */

static inline bool hl_is_range(hl_snr_range range)
{
    return range.step_db > 0;
}

#endif
