/*
 * A base and a station joined by a plain channel of the tests' own, with no radio and no threads.
 * It shares no code with the product's channel emulator, so neither can hide the other's faults.
 */
#ifndef TESTS_SUPPORT_NODE_PAIR_H
#define TESTS_SUPPORT_NODE_PAIR_H

#include "modem/node.h"
#include "phy/random.h"

typedef struct {
    double snr_db;
    hl_channel_matrix matrix; /* no rows: the identity */
    double offset_hz;         /* of the base's carrier, as the station hears it */
    double clock_ppm;         /* by which the base's samples come faster */
    float echo_gain;
    int echo_samples;
    float dc, tone;       /* amplitudes, relative to HL_TRANSMIT_RMS */
    double burst_loss[2]; /* the probability that a burst vanishes, by the role that sent it */
} test_channel;

typedef struct {
    test_channel channel; /* may be changed between runs */
    hl_traffic *traffic[2];
    hl_node *nodes[2]; /* by role */
    int frame_samples, ring_samples;
    int64_t time;
    float complex *burst[HL_MAX_ANTENNAS], *ring[2][HL_MAX_ANTENNAS];
    float largest_sample; /* of I and Q, in all that was sent */
    hl_random random;
} node_pair;

/* The defaults, with these three. */
hl_config test_config(double profile_mhz, int antennas, const char *schemes, const char *mcs);

void node_pair_open(node_pair *pair, const hl_config *config, test_channel channel);
void node_pair_restart(node_pair *pair, const hl_config *config, hl_role role, uint32_t session);
void node_pair_run(node_pair *pair, int frames);

/* Both ends' views, joined. */
hl_node_status node_pair_status(node_pair *pair);
void node_pair_close(node_pair *pair);

#endif
