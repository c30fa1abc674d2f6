/* Demodulates a run of OFDM symbols, on several workers where that is faster. */
#ifndef HL_MODEM_FRAME_DEMODULATOR_H
#define HL_MODEM_FRAME_DEMODULATOR_H

#include "phy/base/executor.h"
#include "phy/ofdm/ofdm.h"

typedef struct {
    const hl_executor *executor; /* NULL where one thread is faster */
    hl_ofdm **ofdms;             /* one for each worker */
} hl_demodulator;

/* `executor` may be NULL. Release it even if this fails for lack of memory. */
bool hl_demodulator_init(hl_demodulator *demodulator, const hl_numerology *numerology, int antennas,
                         const hl_executor *executor, hl_isa isa);
void hl_demodulator_release(hl_demodulator *demodulator);

/* As hl_ofdm_demodulate. */
void hl_demodulator_execute(const hl_demodulator *demodulator, const float complex *const *samples,
                            const hl_symbol_timing *timing, int from_symbol, int to_symbol,
                            hl_grid *grid);

#endif
