/* Files for a test, in a directory of its own that is removed when the program ends. */
#ifndef TESTS_SUPPORT_SCRATCH_H
#define TESTS_SUPPORT_SCRATCH_H

#include <stddef.h>

/* The result holds for the next 15 calls of any function here. */
const char *scratch_path(const char *name);
const char *scratch_random_file(const char *name, size_t size);
void assert_same_file(const char *path, const char *other_path);

#endif
