#include "harq/sinr_probe.h"

#include "phy/mimo/detector_kernels.h"

size_t hl_sinr_probe_bytes(const hl_format *format)
{
    return sizeof(hl_sinr_probe) +
           sizeof(hl_symbols) * (size_t)hl_format_vectors(format) * format->streams;
}

void hl_sinr_probe_take(hl_sinr_probe *probe, hl_isa isa, const hl_format *format, int number,
                        const hl_estimates *estimates)
{
    probe->number = number;
    HL_SELECT_KERNELS(hl_detector_kernels, isa)
        ->shrink(estimates, format->streams, hl_format_vectors(format), probe->symbols,
                 probe->predicted_sinr);
}

hl_sinr_sample hl_sinr_probe_measure(const hl_sinr_probe *probe, hl_isa isa,
                                     const hl_format *format, hl_modulator *modulator,
                                     float *last_sinr_db)
{
    hl_labelling labelling =
        hl_format_labelling(format, hl_format_bit_version(format, probe->number));
    float sinr[HL_MAX_STREAMS];
    HL_SELECT_KERNELS(hl_detector_kernels, isa)
        ->measure(probe->symbols, hl_modulator_symbols(modulator, &labelling), format->streams,
                  hl_format_vectors(format), sinr);

    hl_sinr_sample sample = {0};
    float mean_db = 0;
    for (int stream = 0; stream < format->streams; stream++) {
        sample.measured_db[stream] = 10 * log10f(sinr[stream]);
        sample.predicted_db[stream] = 10 * log10f(probe->predicted_sinr[stream]);
        mean_db += sample.measured_db[stream] / (float)format->streams;
    }
    sample.gain_db = mean_db - *last_sinr_db;
    *last_sinr_db = mean_db;
    return sample;
}
