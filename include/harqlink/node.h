/*
 * One end of a link on samples, with no radio or clock. Time is the count of samples.
 *
 * No call waits for the other end, and all signal processing is done in the calling thread.
 */
#ifndef HARQLINK_NODE_H
#define HARQLINK_NODE_H

#include "common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hl_sample_node hl_sample_node;

typedef struct {
    double sample_rate_hz;
    double signal_power; /* noise of this power a sample is an SNR of 0 dB over a unit channel */
    int tx_antennas, rx_antennas;
} hl_sample_node_shape;

/*
 * Takes the link command's options for the waveform and HARQ, and --role, --frequency,
 * --uplink-frequency, --call-sign, --key-file, --encrypt, --timeout, --seed, --isa and --config.
 * With --seed, the same calls give the same samples.
 */
hl_sample_node *hl_sample_node_open(const char *const *options, int streams, char *error,
                                    size_t error_size);
void hl_sample_node_close(hl_sample_node *node);

const hl_sample_node_shape *hl_sample_node_get_shape(const hl_sample_node *node);

/*
 * Writes its next samples as x[tx_antennas][count], with zeros between bursts. Keep within 1 ms
 * ahead of what it has received: beyond that, its feedback comes late.
 */
void hl_sample_node_transmit(hl_sample_node *node, float *x, size_t count);

/* Takes the next samples that it hears, y[rx_antennas][count], or refuses them all. */
bool hl_sample_node_receive(hl_sample_node *node, const float *y, size_t count, char *error,
                            size_t error_size);

/* Each gives a count, which may be 0, HL_STREAM_FAILED or HL_STREAM_ENDED. */
long hl_sample_node_write(hl_sample_node *node, const void *bytes, size_t size);
long hl_sample_node_read(hl_sample_node *node, void *bytes, size_t capacity);

/* The other end's read ends once it has verified the whole stream. */
void hl_sample_node_end_writing(hl_sample_node *node);

/* Whether its streams are over, and the other end needs to hear no more of it. */
bool hl_sample_node_has_ended(hl_sample_node *node);

/* The statistics so far. Its "error" is the cause of a failed stream. */
char *hl_sample_node_summary(hl_sample_node *node);

#ifdef __cplusplus
}
#endif

#endif
