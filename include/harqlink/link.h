/*
 * A live link: a stream of bytes, whole and in order, over a radio.
 *
 * One thread may write while another reads. Open and close links from one thread at a time.
 */
#ifndef HARQLINK_LINK_H
#define HARQLINK_LINK_H

#include "common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hl_link hl_link;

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

/* These never wait. They give a count, which may be 0, HL_STREAM_FAILED or HL_STREAM_ENDED. */
long hl_link_try_write(hl_link *link, const void *bytes, size_t size);
long hl_link_try_read(hl_link *link, void *bytes, size_t capacity);

/* Whether it has left the air: its streams are over, its --duration is up, or it has failed. */
bool hl_link_has_ended(hl_link *link);

/* The statistics so far. */
char *hl_link_summary(hl_link *link);

/* Takes the oldest unread warning, from the modem or the radio's driver, or returns false. */
bool hl_link_next_notice(hl_link *link, char *text, size_t size);

/*
 * Leaves the air now, which fails any unfinished stream. False, with the cause, if the link has
 * failed. No other call may be under way. The summary is then final.
 */
bool hl_link_stop(hl_link *link, char *error, size_t error_size);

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
