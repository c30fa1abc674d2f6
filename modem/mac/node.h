/*
 * One end of a link, from samples to payloads, with no radio, thread or clock of its own.
 *
 * Time is counted in samples on the radio's clock. The receive side and the transmit side may
 * run at once, each in one thread at a time; hl_node_get_status may be called from any. No call
 * between create and destroy allocates or does I/O.
 */
#ifndef HL_MODEM_MAC_NODE_H
#define HL_MODEM_MAC_NODE_H

#include "harq/scheme.h"
#include "modem/config/config.h"
#include "modem/frame/impairments.h"
#include "modem/frame/timing.h"
#include "modem/traffic/traffic.h"
#include "phy/base/executor.h"

/* What a node needs of its radio, and what it settled on where the configuration left a choice. */
typedef struct {
    hl_numerology numerology;
    int tx_antennas, rx_antennas;
    bool hears_nothing, sends_nothing; /* Its radio can do without that side. */
    bool takes_turns;                  /* on a radio that cannot time its bursts */
    int max_burst_samples;
    int streams, block_bits;
    char mcs[HL_MCS_NAME_SIZE];
    hl_receiver_kind receiver;
} hl_node_shape;

/* How much of the receive work to do; less when the scheduler is behind. Lock is always kept. */
typedef enum {
    HL_EFFORT_FULL,
    HL_EFFORT_NO_CANCELLING, /* of mmse-pic */
    HL_EFFORT_FEW_ITERATIONS,
    HL_EFFORT_HALF_THE_BLOCKS,
    HL_EFFORT_CONTROL_ONLY
} hl_effort;

/* One station's link, as this node sees it. Unknown values are NAN. */
typedef struct {
    bool joined;
    int number;                        /* the base's, from 1; 0 for a station that has none yet */
    char call_sign[HL_CALL_SIGN_SIZE]; /* that the other end claims; empty: none */
    double snr_db, carrier_offset_hz;
    double distance_km;                     /* by the round trip, with the radios' own delay */
    double advance_us, trim_hz, backoff_db; /* the corrections to the station's transmitter */
    uint64_t downlink_bits, uplink_bits;
    /* What this node now sends to the other end, and the reason for an automatic scheme. */
    int streams, block_bits;
    char mcs[16], scheme[HL_SCHEME_NAME_SIZE], reason[128];
} hl_station_status;

typedef struct {
    bool locked, has_locked; /* now, and at any time */
    bool taking_turns;
    bool broadcasting; /* It sends one way, so it has nothing to lock to. */
    int air_version;   /* of the last burst heard, or 0 */
    /* NAN before the first lock */
    double carrier_offset_hz, clock_offset_ppm, snr_db, doppler_hz;
    hl_impairments impairments; /* of what this node hears */
    double round_trip_ms;       /* from a transmission to its repetition; NAN until measured */
    double distance_km;
    double frame_ms;
    double uplink_share; /* of the subframes, now */
    char receiver[16];
    char call_sign[HL_CALL_SIGN_SIZE]; /* that the other end claims; empty: none */
    uint64_t bursts_sent, bursts_heard, maps_lost;
    uint64_t resyncs;     /* times that lock was found again, or the timing jumped */
    uint64_t shed_blocks; /* left undecoded for lack of time */
    double row_share;     /* of a burst, that the slower end can take; 1 if both keep up */
    char notice[256];     /* what is wrong with the other end's settings, or empty */
    hl_direction_summary downlink, uplink; /* summed over the stations */
    int station_count;                     /* that have ever joined */
    hl_station_status stations[HL_MAX_STATIONS];
} hl_node_status;

typedef struct hl_node hl_node;

typedef struct {
    const hl_config *config;
    hl_role role;
    double frequency_hz; /* that it hears; it bounds the carrier search */
    uint32_t session;    /* tells this start of the node from earlier ones */
    /* A base has one for each of its stations, given out in the order of joining. */
    hl_traffic *const *traffics;
    const hl_executor *executor; /* for the receive side; may be NULL */
} hl_node_setup;

/* The traffics and executor must outlive it. FFTW's planner allows one creation at a time. */
hl_node *hl_node_create(const hl_node_setup *setup, hl_error *error);
void hl_node_destroy(hl_node *node);

const hl_node_shape *hl_node_get_shape(const hl_node *node);

/*
 * Takes any number of samples for each receive antenna, and decodes every burst that they
 * complete. A `time_samples` that does not follow on from the last call marks lost samples.
 */
void hl_node_receive(hl_node *node, const float complex *const *samples, int count,
                     int64_t time_samples, hl_effort effort);

/*
 * For a node that cannot keep up, from any thread: asks the other end to start new blocks only in
 * this share of a burst's rows, from 0 to 1. Sending costs less, so its own bursts get twice that.
 */
void hl_node_limit_rows(hl_node *node, double row_share);

/* The frame period. A station takes it from the base. */
int hl_node_frame_samples(hl_node *node);

/*
 * The start of this node's first transmit opportunity at or after `not_before`, and after the last
 * burst that it built. False for a station that has not heard the base lately, and in turns. The
 * answer can move by a few samples from call to call, as a station follows the base's clock.
 */
bool hl_node_next_burst(hl_node *node, int64_t not_before_samples, int64_t *start_samples);

/*
 * Writes the burst for an opportunity, at most max_burst_samples for each transmit antenna, and
 * returns its length, or 0 if there is no burst after all. A burst that is then dropped or late
 * costs retransmissions, never data.
 */
int hl_node_build_burst(hl_node *node, int64_t start_samples, float complex *const *samples);

/*
 * Turns, for a radio that cannot send at a set time or cannot hear while it sends. Either end may
 * require them at any time, and the other end then follows. A loopback or a one-way link
 * takes no turns.
 *
 * After each hl_node_receive, try to begin a turn. In a turn hl_node_build_burst ignores the time:
 * send its bursts back to back until it returns 0, and pass the node nothing that is received
 * meanwhile. End the turn when the radio listens again.
 */
bool hl_node_require_turns(hl_node *node, hl_error *error);
bool hl_node_begin_turn(hl_node *node);
void hl_node_end_turn(hl_node *node);

/*
 * For a recording: a station takes the part of station `number`, from 1, whoever had that number.
 * Call it before the first samples.
 */
void hl_node_listen_as(hl_node *node, int number);

/*
 * Takes over the schemes, MCS, streams, transmissions, bundle and receiver while running, from any
 * thread but a real-time one. It refuses what would need another frame length, and changes nothing.
 */
bool hl_node_change(hl_node *node, const hl_air_config *air, hl_error *error);
void hl_node_reset_statistics(hl_node *node);

void hl_node_get_status(hl_node *node, hl_node_status *status);

/* For a run that holds both ends: `base` gains what only a station knows. Call it for each. */
void hl_node_status_merge(hl_node_status *base, const hl_node_status *station);

/* One transmission's outcome: as fed back if this node sent it, or else as decoded here. */
typedef struct {
    double time_s;     /* air time */
    uint32_t sequence; /* its HARQ process is this modulo HL_PROCESSES */
    hl_scheme scheme;
    uint8_t station; /* from 1 */
    uint8_t number;  /* from 1 */
    uint8_t outcome; /* hl_outcome */
    bool uplink, sent_here;
} hl_block_event;

/* Takes the oldest events. Those that wait too long are overwritten, and counted in `*lost`. */
int hl_node_take_events(hl_node *node, hl_block_event *events, int capacity, uint64_t *lost);

enum { HL_SCOPE_POINTS = 512 };

/* A trace of a recent burst: its SINR across the band, and its constellations. */
typedef struct {
    int columns; /* resource blocks across what was heard; 0 before the first trace */
    float sinr_db[HL_MAX_COLUMNS]; /* of a first transmission */
    int bits_per_symbol;
    /* The combined symbols after each transmission, from the newest blocks that had one. */
    int point_count[HL_MAX_TRANSMISSIONS];
    float complex points[HL_MAX_TRANSMISSIONS][HL_SCOPE_POINTS];
} hl_scope;

/* Gives the last trace, and asks for a new one. A node captures none unless it is asked. */
void hl_node_get_scope(hl_node *node, hl_scope *scope);

#endif
