/*
 * Puts the slices from one RF chain together again, as frames for several antennas. What all slices
 * share (carrier offset, clock error, the radio's filters) is left for the node to handle.
 */
#ifndef HL_MODEM_LINK_CABLE_JOINER_H
#define HL_MODEM_LINK_CABLE_JOINER_H

#include "modem/link/cable/slices.h"

/* Frames follow on from one another. One that lacks a slice is silence. */
typedef void hl_frame_callback(void *context, const float complex *const *samples, int count,
                               int64_t time_samples);

typedef struct hl_joiner hl_joiner;

hl_joiner *hl_joiner_create(const hl_slicing *slicing);
void hl_joiner_destroy(hl_joiner *joiner);

/* A time that does not follow on from the last call drops the frame in progress. */
void hl_joiner_execute(hl_joiner *joiner, const float complex *chain, int count,
                       int64_t time_samples, hl_frame_callback *callback, void *context);

#endif
