/*
 * The shared-memory file of one air. Who is alive is told by byte locks, which the kernel drops
 * when a process dies: byte 0 guards joining and leaving, and byte 1 + N is held by slot N's node.
 * Every version must keep that rule and the leading version word.
 */
#ifndef HL_RADIO_VIRTUAL_SEGMENT_H
#define HL_RADIO_VIRTUAL_SEGMENT_H

#include <pthread.h>

#include "phy/base/common.h"
#include "phy/base/error.h"

enum { HL_SIM_SEGMENT_NAME_BYTES = 128 };

typedef struct {
    char name[HL_SIM_SEGMENT_NAME_BYTES];
    int file;
    void *memory;
    size_t size;
    bool fresh; /* zeroed but for the version word: nobody else is in it */
} hl_sim_segment;

/* On success the caller holds the door, the lock on byte 0, so no other node joins or leaves. */
bool hl_sim_segment_open(hl_sim_segment *segment, const char *air, uint64_t version, size_t size,
                         hl_error *error);
void hl_sim_segment_release_door(const hl_sim_segment *segment);
/* Gives up the slot, and removes the file if nobody else has one. */
void hl_sim_segment_close(hl_sim_segment *segment);

bool hl_sim_segment_claim(const hl_sim_segment *segment, int slot);
bool hl_sim_segment_is_claimed(const hl_sim_segment *segment, int slot); /* by someone else */

/* The file is sparse; touching a page that the system cannot provide would be fatal. */
bool hl_sim_segment_commit(const hl_sim_segment *segment, void *from, size_t size, hl_error *error);
void hl_sim_segment_discard(const hl_sim_segment *segment, const void *from, size_t size);

/* A mutex in the segment, which outlives a holder that is killed. */
void hl_sim_mutex_init(pthread_mutex_t *mutex);
void hl_sim_mutex_lock(pthread_mutex_t *mutex);

#endif
