/*
 * Duplexing: how the two directions share the air. Each case is one table, in a file of its own.
 * A node starts in frames, and takes turns instead while either end's radio needs that.
 * The caller holds the node's lock.
 */
#ifndef HL_MODEM_MAC_DUPLEX_H
#define HL_MODEM_MAC_DUPLEX_H

#include "modem/frame/writer.h"
#include "modem/mac/peer.h"
#include "modem/mac/tdd_split.h"
#include "modem/mac/turns.h"

enum { HL_LOCK_FRAMES = 20 }; /* In frames, a peer is lost after this much silence. */

/* The room that duplexing gives to one burst. */
typedef struct {
    hl_frame_timing frame; /* The map announces this and the turn. */
    hl_turn turn;
    int subchannels_log2; /* The burst takes one of 2 to this power parts of the band. */
    int max_symbols;      /* after the preamble */
    int padded_samples;   /* Zeros fill a shorter burst up to this length. */
    bool empty;           /* It carries no blocks and no reports. */
} hl_burst_slot;

typedef struct {
    bool batches_feedback; /* Feedback comes late and all at once, so HARQ does not time out. */

    /* Before and after a burst is filled. The first returns false if there is to be no burst. */
    bool (*open_burst)(hl_node *node, int64_t start_samples, hl_burst_slot *slot);
    void (*close_burst)(hl_node *node, const hl_burst_slot *slot,
                        hl_burst_plan *plan); /* or NULL */

    double (*lock_patience_s)(const hl_node *node);  /* the silence after which a peer is lost */
    double (*retransmission_s)(const hl_peer *peer); /* the longest wait for a block's next try */

    /* A case with a frame clock has those of the rest that it needs; the others are NULL. */
    bool (*next_burst)(hl_node *node, int64_t not_before_samples, int64_t *start_samples);
    /* Takes the timing from a burst that was sent in this way, and returns when its frame began. */
    int64_t (*follow_timing)(hl_node *node, hl_peer *peer, const hl_heard_burst *burst);
    /* Tells a reader, once a frame, where bursts can start. */
    void (*aim_reader)(const hl_node *node, hl_burst_reader *reader);
    double (*uplink_share)(const hl_node *node);
    /* For a station: why it cannot send in the frames that a base announces, or NULL if it can. */
    const char *(*mismatch)(const hl_frame_timing *frame);
} hl_duplex;

/* Indexed by hl_role. A loopback has only TDD. */
extern const hl_duplex hl_tdd_duplex[], hl_fdd_duplex[], hl_one_way_duplex[];
extern const hl_duplex hl_turn_duplex;

typedef struct {
    bool started;
    int64_t last_start_samples;
    int busy_samples; /* from that start */
    /* A station builds its burst with the timing that gave the burst its start. */
    hl_frame_timing planned_frame;
    int planned_advance_samples;
} hl_frame_clock;

typedef struct {
    const hl_duplex *frames; /* the case in force unless the node takes turns */
    hl_frame_clock clock;
    double carrier_ratio; /* of the carrier that a station sends on to the one that it hears */
    hl_tdd_split split;   /* a TDD base's */
    hl_turns turns;
} hl_duplex_state;

void hl_duplex_init(hl_node *node, const hl_node_setup *setup);
const hl_duplex *hl_duplex_in_force(const hl_node *node);

/* For each burst of a peer's, which began at `start_s` of listening. It may change the case. */
void hl_duplex_hear(hl_node *node, hl_peer *peer, const hl_heard_burst *burst, double start_s);

#endif
