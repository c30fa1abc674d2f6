/* Combined symbols, kept until the symbols that were sent are known and they can be measured. */
#ifndef HL_HARQ_SINR_PROBE_H
#define HL_HARQ_SINR_PROBE_H

#include "harq/modulator.h"
#include "harq/statistics.h"

typedef struct {
    _Alignas(64) int number;
    float predicted_sinr[HL_MAX_STREAMS];
    _Alignas(64) hl_symbols symbols[];
} hl_sinr_probe;

size_t hl_sinr_probe_bytes(const hl_format *format);

void hl_sinr_probe_take(hl_sinr_probe *probe, hl_isa isa, const hl_format *format, int number,
                        const hl_estimates *estimates);

/*
 * `modulator` holds the block. `last_sinr_db` is the mean over the streams at the transmission
 * before, or NAN, and becomes that of this one.
 */
hl_sinr_sample hl_sinr_probe_measure(const hl_sinr_probe *probe, hl_isa isa,
                                     const hl_format *format, hl_modulator *modulator,
                                     float *last_sinr_db);

#endif
