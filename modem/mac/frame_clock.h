/*
 * What TDD and FDD share: the base sends a burst in every frame, and each station follows its
 * timing and sends at a fixed offset from it. The caller holds the node's lock.
 */
#ifndef HL_MODEM_MAC_FRAME_CLOCK_H
#define HL_MODEM_MAC_FRAME_CLOCK_H

#include "modem/mac/duplex.h"

/* The next burst will start no sooner than `busy_samples` after this one. */
void hl_frame_clock_note_burst(hl_node *node, int64_t start_samples, int busy_samples);

/* An `offset_samples` runs from the start of the base's burst to a station's, at the base. */
bool hl_frame_clock_next_uplink(hl_node *node, int offset_samples, int64_t not_before_samples,
                                int64_t *start_samples);
int64_t hl_frame_clock_range(hl_node *node, hl_peer *station, const hl_heard_burst *burst,
                             int offset_samples);
/* The stations' bursts may start up to `slack_samples` later than the offset. */
void hl_frame_clock_aim(const hl_node *node, hl_burst_reader *reader, int offset_samples,
                        int slack_samples);

/* These are entries for an hl_duplex. */
bool hl_frame_clock_next_downlink(hl_node *node, int64_t not_before_samples,
                                  int64_t *start_samples);
int64_t hl_frame_clock_follow_downlink(hl_node *node, hl_peer *base, const hl_heard_burst *burst);
void hl_frame_clock_apply_corrections(hl_node *node, const hl_burst_slot *slot,
                                      hl_burst_plan *plan);
double hl_frame_clock_retransmission_s(const hl_peer *peer);

#endif
