/* Works out a sweep's SNRs and the scenario of each variant from its config. */
#ifndef HL_MODEM_LAB_SWEEP_VARIANTS_H
#define HL_MODEM_LAB_SWEEP_VARIANTS_H

#include "modem/lab/sweep/scenario.h"
#include "modem/lab/sweep/study.h"

bool hl_variant_scenario(const hl_config *config, const hl_study *study, int variant,
                         hl_scenario *scenario, hl_error *error);

/* Both round away the error that decimal steps gather in floating point. */
static inline int hl_snr_count(hl_snr_range range)
{
    return 1 + (range.to_db > range.from_db
                    ? (int)((range.to_db - range.from_db) / range.step_db + 1e-6)
                    : 0);
}

static inline double hl_snr_at(hl_snr_range range, int index)
{
    return round(1e4 * (range.from_db + index * range.step_db)) / 1e4 + 0.0;
}

#endif
