/* Channel quality (CQI) reports, from which the sender chooses its MCS, scheme and rows. */
#ifndef HL_HARQ_CQI_H
#define HL_HARQ_CQI_H

#include "harq/codebook.h"
#include "harq/combiner.h"

typedef struct {
    int ranks;                     /* 0: no report */
    float sinr_db[HL_MAX_STREAMS]; /* the effective SINR of a stream at rank 1, 2, ... */
    float spread_db; /* the deviation of the SINR across the band, with the most streams */
    float doppler_hz;
    float correlation; /* between the first two antennas' channels: 0 as if independent, 1 alike */
    int subbands;
    float subband_db[HL_MAX_SUBBANDS]; /* above the whole band's, with the most streams */
    bool has_precoded[HL_MAX_STREAMS];
    float precoded_db[HL_MAX_STREAMS]; /* as sinr_db, under the precoders that were reported */
} hl_cqi;

/* The SINR that a report gives for the format's streams and its use of precoders. */
static inline float hl_expected_sinr_db(const hl_cqi *quality, const hl_format *format)
{
    int rank = hl_clamp(format->streams, 1, hl_max(quality->ranks, 1)) - 1;
    bool precoded = hl_scheme_is_precoded(format->scheme) && quality->has_precoded[rank];
    return (precoded ? quality->precoded_db : quality->sinr_db)[rank];
}

/* How alike the channel is at a transmission and at its repetition, under the Jakes spectrum. */
static inline double hl_held_correlation(double doppler_hz, double round_trip_s)
{
    return j0(fmin(HL_TWO_PI * doppler_hz * round_trip_s, 2.4));
}

enum { HL_METERED_COLUMNS = 12 };

/* Measures Doppler and antenna correlation over successive bursts. It starts zeroed. */
typedef struct {
    int tx_antennas;
    double time_s;
    float magnitudes[HL_METERED_COLUMNS][HL_MAX_ANTENNAS * HL_MAX_ANTENNAS];
    double bursts;
    double doppler_square, burst_doppler_hz, correlation; /* running means */
} hl_fading_meter;

/* Call it for every burst. Its Doppler figure is good down to a few hertz. */
void hl_fading_meter_update(hl_fading_meter *meter, const hl_csi *csi, int columns, int symbols,
                            double time_s, double burst_doppler_hz);
double hl_fading_meter_doppler_hz(const hl_fading_meter *meter);

/* The mean of log2(1 + sinr) at `symbol` in each column, for a first transmission. */
void hl_column_capacities(hl_isa isa, hl_reception reception, int columns, int symbol, int streams,
                          float *bits);

static inline float hl_capacity_to_db(float bits)
{
    return 10 * log10f(exp2f(bits) - 1 + 1e-3F);
}

/* No subcarrier counts for more than `most_bits`, as no modulation would gain from it. */
hl_cqi hl_cqi_measure(hl_isa isa, hl_reception reception, int columns, int symbol,
                      const hl_fading_meter *meter, float most_bits);

enum { HL_PRECODER_AGE_BURSTS = 3 }; /* from a report's burst to the first that follows it */

/* The precoders of the last reports, newest first. It starts zeroed. */
typedef struct {
    hl_precoders chosen[HL_MAX_STREAMS][HL_PRECODER_AGE_BURSTS];
} hl_precoder_history;

/*
 * Returns the best precoders of one rank, and adds that rank's precoded SINR to a report. That is
 * what the precoders of a round trip ago give now, so it promises nothing that fading takes back.
 */
hl_precoders hl_cqi_add_precoded(hl_cqi *quality, hl_isa isa, hl_reception reception, int columns,
                                 int symbol, const hl_codebook *codebook,
                                 hl_precoder_history *history, float most_bits);

#endif
