/*
 * libharqlink: a stream of bytes, whole and in order, over a hybrid-ARQ radio link.
 *
 * This header is the library's whole promise: what it declares keeps working in later releases.
 * One thread may write while another reads. Open and close links from one thread at a time.
 */
#ifndef HARQLINK_H
#define HARQLINK_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hl_link hl_link;

/* The streams that a link is opened with. */
enum { HL_LINK_WRITE = 1, HL_LINK_READ = 2 };

/* Such as "0.1.0". */
const char *hl_version(void);

/*
 * `arguments` end with NULL, and are those of the program: "link", "loopback" or "demo", then its
 * options. A demo takes none of the program's demo defaults. It and a loopback read what they
 * write. Returns NULL, with the cause in `error`, if the link cannot start.
 */
hl_link *hl_link_open(const char *const *arguments, int streams, char *error, size_t error_size);

/* Waits until all of the bytes are queued. False if the link has ended; hl_link_close says why. */
bool hl_link_write(hl_link *link, const void *bytes, size_t size);

/* Ends the written stream. The other end's read then returns 0. */
void hl_link_end_writing(hl_link *link);

/* Waits for at least one byte. Returns their number, 0 at the stream's verified end, or -1. */
long hl_link_read(hl_link *link, void *bytes, size_t capacity);

/*
 * Ends the written stream, discards what has not been read, waits until both streams are confirmed
 * or have failed, and frees the link. Without streams it stops at once. False, with the cause, for
 * a failure.
 */
bool hl_link_close(hl_link *link, char *error, size_t error_size);

#ifdef __cplusplus
}
#endif

#endif
