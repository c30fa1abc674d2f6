/* The tag, counter and cipher of each block, as docs/security.md lays them out. No I/O. */
#ifndef HL_MODEM_TRAFFIC_SECURITY_SEAL_H
#define HL_MODEM_TRAFFIC_SECURITY_SEAL_H

#include "phy/base/common.h"

enum {
    HL_KEY_BYTES = 32,
    HL_TAG_BYTES = 8,
    HL_SEAL_HEADER_BYTES = 3,
    HL_SEAL_BYTES = HL_SEAL_HEADER_BYTES + HL_TAG_BYTES,
    HL_MAX_SEALED_BYTES = 1024,
    HL_REPLAY_WINDOW_BLOCKS = 16384, /* twice as many as HARQ has processes */
};

/* The session keys for one direction between two runs. */
typedef struct {
    uint8_t tag[HL_KEY_BYTES], cipher[HL_KEY_BYTES];
    bool encrypts;
} hl_seal_keys;

typedef struct {
    uint64_t first, next; /* the lowest counter allowed, and one past the highest seen */
    uint64_t seen[HL_REPLAY_WINDOW_BLOCKS / 64];
} hl_replay_window;

typedef enum { HL_SEAL_OPENED, HL_SEAL_FORGED, HL_SEAL_REPLAYED } hl_seal_verdict;

/* Keyed BLAKE2b of both parts, cut to HL_TAG_BYTES. */
void hl_make_tag(uint8_t tag[HL_TAG_BYTES], const uint8_t key[HL_KEY_BYTES], const uint8_t *prefix,
                 size_t prefix_size, const uint8_t *message, size_t message_size);

/* Seals in place. The content lies after the header, and is HL_SEAL_BYTES shorter than `size`. */
void hl_seal(const hl_seal_keys *keys, uint64_t counter, uint8_t *payload, size_t size);

/* `size` is HL_SEAL_BYTES or more. Only an opened block changes the window and `content`. */
hl_seal_verdict hl_unseal(const hl_seal_keys *keys, hl_replay_window *window,
                          const uint8_t *payload, size_t size, uint8_t *content);

/* Empties the window, so that it accepts this counter and later ones. */
void hl_replay_window_reset(hl_replay_window *window, uint64_t counter);

#endif
