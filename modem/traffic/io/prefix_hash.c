#include "modem/traffic/io/prefix_hash.h"

#include "modem/traffic/window.h"

#include <string.h>
#include <unistd.h>

enum { PIECE_BYTES = 32 << 10 };

bool hl_prefix_hash_step(int fd, off_t origin, uint64_t length, crypto_generichash_state *hash,
                         hl_prefix *prefix)
{
    uint8_t bytes[PIECE_BYTES];
    ssize_t count = pread(fd, bytes, hl_offset_min(length - prefix->length, sizeof bytes),
                          origin + (off_t)prefix->length);
    if (count > 0) {
        crypto_generichash_update(hash, bytes, (size_t)count);
        prefix->length += (uint64_t)count;
        return true;
    }
    /* The stream's own hash goes on from here, so a copy is finished. */
    crypto_generichash_state copy = *hash;
    crypto_generichash_final(&copy, bytes, HL_DIGEST_BYTES);
    memcpy(prefix->digest, bytes, sizeof prefix->digest);
    return false;
}
