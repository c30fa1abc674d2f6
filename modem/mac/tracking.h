/* Lock keeping: whom a node hears, and when it has lost them. The caller holds the lock. */
#ifndef HL_MODEM_MAC_TRACKING_H
#define HL_MODEM_MAC_TRACKING_H

#include "modem/mac/peer.h"

/*
 * Follows a burst that began at `start_s` of listening. Returns its sender, with this node's
 * section in `*section` if it has one; or NULL for a burst that is to be ignored.
 */
hl_peer *hl_track_burst(hl_node *node, int subchannel, const hl_heard_burst *burst, double start_s,
                        hl_section **section);

/* Drops the peers that have been silent for too long. Call it once a frame. */
void hl_track_silence(hl_node *node);

#endif
