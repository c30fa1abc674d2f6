/*
 * What all of the library's objects share.
 *
 * Each is opened with options as the program takes them, in a list that ends with NULL. A call that
 * fails leaves the cause in `error`, which may be NULL; 512 bytes hold any. Unless its header says
 * more, an object is for one thread at a time.
 *
 * Samples and symbols are pairs of floats, I then Q, as in `float complex`. Those of one antenna
 * lie together, and the next antenna's follow.
 */
#ifndef HARQLINK_COMMON_H
#define HARQLINK_COMMON_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The streams of bytes that a link or a node is opened with. With none, it sends test traffic. */
enum { HL_LINK_WRITE = 1, HL_LINK_READ = 2 };

/* What a read or write that never waits gives in place of a count. */
enum { HL_STREAM_FAILED = -1, HL_STREAM_ENDED = -2 };

/* Such as "0.2.0". */
const char *hl_version(void);

/* Releases a summary: the JSON that the program would print, or NULL if memory ran out. */
void hl_summary_free(char *summary);

#ifdef __cplusplus
}
#endif

#endif
