/*
 * Opens the sealed blocks of a recording, with the key but with no part in the handshake. A
 * session's keys follow from both ends' identities, and each end sends only its own. So a block
 * is tried under every identity that is known. No threads, clocks or I/O.
 */
#ifndef HL_MODEM_TRAFFIC_SECURITY_OVERHEARING_H
#define HL_MODEM_TRAFFIC_SECURITY_OVERHEARING_H

#include "modem/traffic/security/authentication.h"

enum { HL_KNOWN_IDENTITIES = 32 };

/* What all who overhear one recording share. Zeroed memory has no key. */
typedef struct {
    bool has_key;
    uint8_t key[HL_KEY_BYTES];
    uint8_t identities[HL_KNOWN_IDENTITIES][HL_IDENTITY_BYTES]; /* the latest */
    uint64_t identity_count;
} hl_key_ring;

/* One author's payloads. Set the first two, and zero the rest. */
typedef struct {
    hl_key_ring *ring;
    hl_role role; /* the author's; a loopback passes for a base */

    bool knows_author, has_keys;
    hl_auth_response author;
    hl_seal_keys keys;
    hl_replay_window window;
    uint8_t content[HL_MAX_SEALED_BYTES];
    uint64_t sealed_blocks, opened_blocks, own_challenges, other_challenges;
} hl_overhearer;

void hl_key_ring_add(hl_key_ring *ring, const uint8_t identity[HL_IDENTITY_BYTES]);

/* As hl_auth_take. With a key, only what was sealed under it comes out. */
const uint8_t *hl_overhear(hl_overhearer *listener, const uint8_t *payload, size_t *size);

/* Why no content came out, with its remedy; NULL if a key is not the reason. */
const char *hl_overhearer_obstacle(const hl_overhearer *listener);

#endif
