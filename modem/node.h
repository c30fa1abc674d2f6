/*
 * One end of a link, from samples to payloads, with no radio, thread or clock of its own.
 *
 * Time is counted in samples on the radio's clock. The receive side and the transmit side may
 * run at once, each in one thread at a time; hl_node_get_status may be called from any. No call
 * between create and destroy allocates or does I/O.
 */
#ifndef HL_MODEM_NODE_H
#define HL_MODEM_NODE_H

#include "harq/summary.h"
#include "modem/config.h"
#include "modem/traffic.h"
#include "phy/numerology.h"

/* What a node needs of its radio, and what it settled on where the configuration left a choice. */
typedef struct {
    hl_numerology numerology;
    int tx_antennas, rx_antennas;
    int max_burst_samples;
    int streams, block_bits;
    char mcs[16], receiver[16];
} hl_node_shape;

/* How much of the receive work to do; less when the scheduler is behind. Lock is always kept. */
typedef enum { HL_EFFORT_FULL, HL_EFFORT_FEW_ITERATIONS, HL_EFFORT_CONTROL_ONLY } hl_effort;

typedef struct {
    bool locked;
    /* NAN before the first lock */
    double carrier_offset_hz, clock_offset_ppm, snr_db, doppler_hz;
    double round_trip_ms; /* from a transmission to its repetition; NAN until measured */
    double frame_ms;
    uint64_t bursts_sent, bursts_heard, maps_lost;
    uint64_t resyncs;     /* times that lock was lost */
    uint64_t shed_blocks; /* left undecoded for lack of time */
    char notice[256];     /* what is wrong with the other end's settings, or empty */
    hl_direction_summary downlink, uplink;
} hl_node_status;

typedef struct hl_node hl_node;

/*
 * `frequency_hz` bounds the carrier search. `session` tells this start of the node from earlier
 * ones. The traffic must outlive the node. Create nodes from one thread: FFTW's planner asks it.
 */
hl_node *hl_node_create(const hl_config *config, hl_role role, double frequency_hz,
                        uint32_t session, hl_traffic *traffic, hl_error *error);
void hl_node_destroy(hl_node *node);

const hl_node_shape *hl_node_get_shape(const hl_node *node);

/*
 * Takes any number of samples for each receive antenna, and decodes every burst that they
 * complete. A `time_samples` that does not follow on from the last call marks lost samples.
 */
void hl_node_receive(hl_node *node, const float complex *const *samples, int count,
                     int64_t time_samples, hl_effort effort);

/* The frame period. A station takes it from the base. */
int hl_node_frame_samples(hl_node *node);

/*
 * The start of this node's first transmit opportunity at or after `not_before`, and after the last
 * burst that it built. False for a station that has not heard the base lately. The answer can move
 * by a few samples from call to call, as a station follows the base's clock.
 */
bool hl_node_next_burst(hl_node *node, int64_t not_before_samples, int64_t *start_samples);

/*
 * Writes the burst for an opportunity, at most max_burst_samples for each transmit antenna, and
 * returns its length. A burst that is then dropped or late costs retransmissions, never data.
 */
int hl_node_build_burst(hl_node *node, int64_t start_samples, float complex *const *samples);

void hl_node_get_status(hl_node *node, hl_node_status *status);

/* Joins both ends' views, for a run that holds both: `base` gains what only the station knows. */
void hl_node_status_merge(hl_node_status *base, const hl_node_status *station);

#endif
