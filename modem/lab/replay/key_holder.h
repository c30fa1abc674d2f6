/* Opens a keyed recording's blocks for a replay, and gathers the identities that this takes. */
#ifndef HL_MODEM_LAB_REPLAY_KEY_HOLDER_H
#define HL_MODEM_LAB_REPLAY_KEY_HOLDER_H

#include "modem/traffic/traffic.h"
#include "radio/recording/metadata.h"

typedef struct hl_key_holder hl_key_holder;

/* Without a key file it lets everything through, and only notes that a key was needed. */
hl_key_holder *hl_key_holder_create(const hl_config *config, const hl_metadata *metadata,
                                    hl_error *error);
void hl_key_holder_destroy(hl_key_holder *holder);

/* For the traffic that comes from the replay's peer `index`. */
hl_payload_filter hl_key_holder_filter(hl_key_holder *holder, int index);
const char *hl_key_holder_obstacle(const hl_key_holder *holder, int index);

/* Listens to the other direction. Give it each stretch of samples before the replay's own node. */
void hl_key_holder_hear(hl_key_holder *holder, const float complex *const *samples, int count,
                        int64_t time_samples);

#endif
