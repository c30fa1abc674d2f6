/* The receiver's front end: finds each burst, and gives its grid, channel estimate and map. */
#ifndef HL_MODEM_FRAME_READER_H
#define HL_MODEM_FRAME_READER_H

#include "modem/frame/control_reader.h"
#include "modem/frame/impairments.h"
#include "phy/base/executor.h"

typedef struct {
    hl_numerology numerology;
    hl_direction direction;
    int rx_antennas;
    int network_id;
    int centre_subcarrier; /* of a sub-channel, whose numerology this is */
    double max_cfo_hz;     /* the largest CFO that is searched */
    bool cancel_ici;       /* in every burst from one or two antennas, asked for or not */
    hl_isa isa;
    const hl_executor *executor; /* may be NULL */
} hl_burst_reader_settings;

typedef enum {
    HL_BURST_NO_HEADER, /* a preamble or a false alarm, with no header after it */
    HL_BURST_OTHER_VERSION,
    HL_BURST_NO_MAP,
    HL_BURST_READ,
} hl_burst_state;

/* The pointers hold until the callback returns. */
typedef struct {
    hl_burst_state state;
    int64_t start_time;    /* in samples, by the earliest path */
    float late_echo_share; /* of the power, in long echoes that the prefix does not cover */
    hl_header header;      /* from HL_BURST_OTHER_VERSION on */
    /* for HL_BURST_READ: */
    const hl_numerology *numerology;
    hl_map *map;
    hl_data_rows rows;
    hl_reception reception;
    double snr_db, gain_db, doppler_hz, carrier_offset_hz, clock_error;
    hl_impairments impairments;
    float hit_share; /* of recent symbols, by interference */
} hl_heard_burst;

typedef void hl_burst_callback(void *context, const hl_heard_burst *burst);

typedef struct hl_burst_reader hl_burst_reader;

hl_burst_reader *hl_burst_reader_create(const hl_burst_reader_settings *settings);
void hl_burst_reader_destroy(hl_burst_reader *reader);

/* From now on, the next burst may come this much less than a frame after the last. */
void hl_burst_reader_allow_early(hl_burst_reader *reader, int early_samples);

/* From now on, a burst is sought only within `window` samples after start + k * period. */
void hl_burst_reader_gate(hl_burst_reader *reader, int64_t start, int period, int window);

/* A `time` that does not follow on from the last call drops the burst in progress. */
void hl_burst_reader_execute(hl_burst_reader *reader, const float complex *const *samples,
                             int count, int64_t time, hl_burst_callback *callback, void *context);

#endif
