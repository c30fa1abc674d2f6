/*
 * Authenticates the other end by challenge and response under a shared key, and seals blocks that
 * follow. docs/security.md describes the protocol. No threads, clocks or I/O.
 */
#ifndef HL_MODEM_TRAFFIC_SECURITY_AUTHENTICATION_H
#define HL_MODEM_TRAFFIC_SECURITY_AUTHENTICATION_H

#include "modem/config/config.h"
#include "modem/traffic/security/seal.h"
#include "modem/traffic/types.h"
#include "modem/traffic/wire.h"

enum { HL_CHALLENGE_BYTES = 12 };

/* Why authentication fails. Anyone on the air can cause this, so it is shown but never acted on. */
typedef enum {
    HL_DISPUTE_NONE,
    HL_DISPUTE_PEER_HAS_KEY,
    HL_DISPUTE_PEER_HAS_NO_KEY,
    HL_DISPUTE_OTHER_KEY,
    HL_DISPUTE_OTHER_VERSION,
    HL_DISPUTE_PEER_ENCRYPTS,
    HL_DISPUTE_PEER_DOES_NOT_ENCRYPT,
    HL_DISPUTE_NO_PROOF,
    HL_DISPUTE_SMALL_BLOCKS,
} hl_dispute;

/* Zeroed memory is an end without a key, which lets everything but the handshake through. */
typedef struct {
    bool keyed, encrypts, one_way;
    hl_role role;
    uint8_t key[HL_KEY_BYTES], entropy[HL_KEY_BYTES];
    uint64_t nonces_drawn;
    uint8_t identity[HL_IDENTITY_BYTES];
    uint64_t counter; /* never steps back in a run, whatever becomes of the peer */

    bool challenging;
    uint8_t challenge[HL_CHALLENGE_BYTES];
    double challenge_drawn_s, next_challenge_s;
    bool owes_answer, answer_trusts;
    uint8_t peer_challenge[HL_CHALLENGE_BYTES];

    bool has_peer, trusts_peer, peer_trusts_us;
    double peer_came_s;
    uint8_t peer_identity[HL_IDENTITY_BYTES];
    hl_seal_keys outgoing, incoming;
    hl_replay_window window;
    uint8_t content[HL_MAX_SEALED_BYTES];

    hl_dispute dispute;
    uint64_t sessions, forged_blocks, replayed_blocks;
} hl_auth;

/* `entropy` is secret, and new for each run: every nonce comes from it. */
void hl_auth_init(hl_auth *auth, const uint8_t key[HL_KEY_BYTES],
                  const uint8_t entropy[HL_KEY_BYTES], hl_role role, bool encrypts);

/* Replaces the handshake with announcements from the base. Call it once, just after the above. */
void hl_auth_go_one_way(hl_auth *auth);

/* These do their part of the hl_traffic_ functions of the same names. */
void hl_auth_peer_changed(hl_auth *auth, const hl_traffic_timers *timers);
bool hl_auth_rejects_peer(const hl_auth *auth, const hl_traffic_timers *timers);

bool hl_auth_next_handshake(hl_auth *auth, const hl_traffic_timers *timers, uint8_t *payload,
                            size_t size);

/* Where a payload's content goes, with `size` cut to fit. NULL if none may be sent. */
uint8_t *hl_auth_content(hl_auth *auth, uint8_t *payload, size_t *size);
void hl_auth_seal(hl_auth *auth, uint8_t *payload, size_t size);

/* The content that may be acted on, with `size` cut to fit, or NULL. Valid until the next call. */
const uint8_t *hl_auth_take(hl_auth *auth, const hl_traffic_timers *timers, const uint8_t *payload,
                            size_t *size);

hl_auth_status hl_auth_get_status(const hl_auth *auth, const hl_traffic_timers *timers);

/* Returns a message that names a current problem and its remedy, or NULL. */
const char *hl_auth_notice(const hl_auth *auth, const hl_traffic_timers *timers);

/* For one who only overhears. A message has HL_MIN_KEYED_PAYLOAD_BYTES or more. */
typedef struct {
    uint8_t identity[HL_IDENTITY_BYTES];
    uint64_t counter;
    bool encrypts;
} hl_auth_response;

hl_auth_response hl_auth_read_response(const uint8_t *message); /* without checking it */
bool hl_auth_is_challenge_under(const uint8_t key[HL_KEY_BYTES], hl_role author,
                                const uint8_t *message);
hl_seal_keys hl_auth_derive_keys(const uint8_t key[HL_KEY_BYTES], bool encrypts, hl_role author,
                                 const uint8_t *author_identity, const uint8_t *reader_identity);

#endif
