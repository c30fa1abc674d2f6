#include "modem/frame/demodulator.h"

#include <stdlib.h>

/* With fewer samples in a symbol, over all antennas, waking a worker does not pay. */
enum { MIN_SPREAD_SAMPLES = 4096 };

bool hl_demodulator_init(hl_demodulator *demodulator, const hl_numerology *numerology, int antennas,
                         const hl_executor *executor, hl_isa isa)
{
    bool spreads =
        hl_executor_width(executor) > 1 && antennas * numerology->fft_size >= MIN_SPREAD_SAMPLES;
    demodulator->executor = spreads ? executor : NULL;
    int width = hl_executor_width(demodulator->executor);
    demodulator->ofdms = hl_allocate((size_t)width, sizeof(hl_ofdm *));
    for (int worker = 0; demodulator->ofdms && worker < width; worker++) {
        demodulator->ofdms[worker] = hl_ofdm_create(numerology, isa);
        if (!demodulator->ofdms[worker])
            return false;
    }
    return demodulator->ofdms;
}

void hl_demodulator_release(hl_demodulator *demodulator)
{
    int width = demodulator->ofdms ? hl_executor_width(demodulator->executor) : 0;
    for (int worker = 0; worker < width; worker++)
        hl_ofdm_destroy(demodulator->ofdms[worker]);
    free(demodulator->ofdms);
}

typedef struct {
    hl_ofdm **ofdms;
    const float complex *const *samples;
    const hl_symbol_timing *timing;
    int first_symbol;
    hl_grid *grid;
} symbol_run;

static void demodulate_symbol(void *context, int index, int worker)
{
    const symbol_run *run = context;
    int symbol = run->first_symbol + index;
    hl_ofdm_demodulate(run->ofdms[worker], run->samples, run->timing, symbol, symbol + 1,
                       run->grid);
}

void hl_demodulator_execute(const hl_demodulator *demodulator, const float complex *const *samples,
                            const hl_symbol_timing *timing, int from_symbol, int to_symbol,
                            hl_grid *grid)
{
    symbol_run run = {demodulator->ofdms, samples, timing, from_symbol, grid};
    hl_execute(demodulator->executor, demodulate_symbol, &run, to_symbol - from_symbol);
}
