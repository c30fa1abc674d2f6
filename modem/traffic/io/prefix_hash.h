/* Hashes the start of a file a piece at a time, so that its thread can be stopped meanwhile. */
#ifndef HL_MODEM_TRAFFIC_IO_PREFIX_HASH_H
#define HL_MODEM_TRAFFIC_IO_PREFIX_HASH_H

#include "modem/traffic/wire.h"

#include <sodium.h>
#include <sys/types.h>

/*
 * Adds the next piece after `origin` to `hash` and to `prefix`. Returns false, with the prefix's
 * digest filled in, once that has `length` bytes or no more can be read.
 */
bool hl_prefix_hash_step(int fd, off_t origin, uint64_t length, crypto_generichash_state *hash,
                         hl_prefix *prefix);

#endif
