/*
 * A base and its stations, joined by a plain channel of the tests' own, with no radio or threads.
 * It shares no code with the product's channel emulator, so neither can hide the other's faults.
 */
#ifndef TESTS_SUPPORT_CELL_H
#define TESTS_SUPPORT_CELL_H

#include "modem/mac/node.h"
#include "phy/base/random.h"

#define TEST_CARRIER_HZ 6e9 /* the base's */

/* Between the base and one station. */
typedef struct {
    double gain_db;
    hl_channel_matrix matrix; /* no rows: the identity */
    double offset_hz;         /* of the base's carrier, as the station hears it */
    double clock_ppm;         /* by which the base's samples come faster */
    int delay_samples;
    float echo_gain;
    int echo_samples;
} test_path;

typedef struct {
    hl_node *node;
    hl_traffic *traffics[HL_MAX_STATIONS];
    test_path path;    /* of a station */
    double burst_loss; /* the probability that a burst of this node's vanishes */
    hl_effort effort;
    /* A half-duplex radio: from a turn's start to its first sample, and from its last to listening.
     */
    double start_delay_s, deaf_s;

    bool speaking;
    int64_t next_turn_frame, deaf_until, unheard_samples;
    float complex *ring[HL_MAX_ANTENNAS];
} test_end;

/* Everything may be changed between runs. ends[0] is the base. */
typedef struct {
    hl_config config;
    double snr_db;  /* on a path with a gain of 0 dB */
    float dc, tone; /* amplitudes, relative to HL_TRANSMIT_RMS */
    int end_count;
    test_end ends[1 + HL_MAX_STATIONS + 1];
    int frame_samples, ring_samples;
    int64_t time;
    float complex *burst[HL_MAX_ANTENNAS];
    float largest_sample;             /* of I and Q, in all that was sent */
    void (*tap)(int end, int length); /* if set, it is called while `burst` holds what was sent */
    /* If set, it may change what an end is about to hear, which `burst` then holds. */
    void (*distort)(int end, int rx, int count);
    hl_random random;
} test_cell;

/* The defaults, with these. */
hl_config test_config(double profile_mhz, int antennas, const char *schemes, const char *mcs);

void test_cell_open(test_cell *cell, const hl_config *config, int stations, double snr_db);

/* Starts an end anew, from cell->config. A base sends the file to every station. */
void test_cell_restart(test_cell *cell, int end, const char *send_path, const char *receive_path);

void test_cell_run(test_cell *cell, int frames);

/* Runs until every transfer has finished, and returns the frames that it took. */
int test_cell_run_transfers(test_cell *cell, int most_frames);

hl_node_status test_end_status(test_cell *cell, int end);

/* All ends' views, joined. */
hl_node_status test_cell_status(test_cell *cell);
void test_cell_reset_statistics(test_cell *cell);
void test_cell_close(test_cell *cell);

#endif
