/* What the fuzzers share: an input to draw from, and a check that stops the run. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include "phy/base/common.h"
#include "phy/base/error.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))

_Noreturn static inline void fuzz_fail(const char *condition, const char *file, int line)
{
    (void)fprintf(stderr, "%s:%d: %s does not hold\n", file, line, condition);
    abort();
}

typedef struct {
    const uint8_t *bytes;
    size_t size;
} fuzz_input;

/* Zeros follow the input's end. */
static inline uint8_t fuzz_byte(fuzz_input *input)
{
    if (input->size == 0)
        return 0;
    input->size--;
    return *input->bytes++;
}

static inline int fuzz_below(fuzz_input *input, int limit)
{
    int value = fuzz_byte(input);
    return (limit > 256 ? value << 8 | fuzz_byte(input) : value) % limit;
}

/* Changes a stretch of a sound message, which reaches further into a parser than noise does. */
static inline void fuzz_alter(fuzz_input *input, uint8_t *message, size_t size)
{
    size_t at = fuzz_byte(input) % size;
    for (int count = fuzz_byte(input); count > 0 && at < size; count--)
        message[at++] ^= fuzz_byte(input);
}

/* Exactly as large as asked, so that AddressSanitizer sees any access beyond it. */
static inline void *fuzz_allocate(size_t size)
{
    void *memory = calloc(1, size);
    require(memory);
    return memory;
}

static inline char *fuzz_text(const uint8_t *data, size_t size)
{
    return memcpy(fuzz_allocate(size + 1), data, size);
}

/* The path of a file in memory that holds the input. */
static inline const char *fuzz_file(const uint8_t *data, size_t size)
{
    static int fd = -1;
    static char path[32];
    if (fd < 0)
        fd = memfd_create("input", 0);
    require(ftruncate(fd, 0) == 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    return path;
}

#endif
