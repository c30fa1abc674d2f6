#include "modem/traffic/security/key_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MIN_FILE_BYTES = 16, MAX_STREAM_BYTES = 1 << 20 };

/* Returns the bytes read, which stop just past `limit`, or -1. */
static int64_t hash_file(int fd, int64_t limit, uint8_t key[HL_KEY_BYTES])
{
    static const char purpose[] = "harqlink key file 1";
    crypto_generichash_state hash;
    crypto_generichash_init(&hash, (const uint8_t *)purpose, sizeof purpose - 1, HL_KEY_BYTES);
    uint8_t piece[4096];
    int64_t total = 0;
    ssize_t count = 0;
    while (total <= limit && (count = TEMP_FAILURE_RETRY(read(fd, piece, sizeof piece))) > 0) {
        crypto_generichash_update(&hash, piece, (size_t)count);
        total += count;
    }
    crypto_generichash_final(&hash, key, HL_KEY_BYTES);
    sodium_memzero(piece, sizeof piece);
    sodium_memzero(&hash, sizeof hash);
    return count < 0 ? -1 : total;
}

bool hl_read_key_file(const char *path, uint8_t key[HL_KEY_BYTES], bool *is_exposed,
                      hl_error *error)
{
    static const char mend[] =
        "make one with: (umask 077; set -C; head -c 32 /dev/urandom >link.key)";
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    struct stat info = {0};
    int64_t limit =
        fd >= 0 && fstat(fd, &info) == 0 && S_ISREG(info.st_mode) ? INT64_MAX : MAX_STREAM_BYTES;
    int64_t size = fd < 0 ? -1 : hash_file(fd, limit, key);
    int error_number = errno;
    if (fd >= 0)
        close(fd);
    if (size < 0)
        return hl_refuse(error, "cannot read the key file %s: %s; %s", path, strerror(error_number),
                         error_number == ENOENT ? mend
                                                : "give --key-file a file that you may read");
    if (size > limit)
        return hl_refuse(error, "the key file %s is not a regular file and gives over 1 MiB; %s",
                         path, mend);
    if (size < MIN_FILE_BYTES)
        return hl_refuse(error, "the key file %s has %d bytes and needs %d or more; %s", path,
                         (int)size, MIN_FILE_BYTES, mend);
    *is_exposed = S_ISREG(info.st_mode) && info.st_mode & (S_IRGRP | S_IROTH);
    return true;
}
