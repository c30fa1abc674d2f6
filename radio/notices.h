/* A bounded queue of one-line messages for the user. Any thread may post; nothing allocates. */
#ifndef HL_RADIO_NOTICES_H
#define HL_RADIO_NOTICES_H

#include "phy/base/common.h"
#include "radio/host.h"

enum { HL_NOTICE_SIZE = 320, HL_MAX_NOTICES = 32, HL_REMEMBERED_NOTICES = 8 };

typedef struct {
    pthread_mutex_t lock;
    char texts[HL_MAX_NOTICES][HL_NOTICE_SIZE];
    int first, count;
    uint64_t left_out;
    struct {
        uint64_t kind;
        double time_s;
    } recent[HL_REMEMBERED_NOTICES];
    int next_recent;
    char driver_error[HL_NOTICE_SIZE];
} hl_notices;

void hl_notices_init(hl_notices *notices);
void hl_notices_release(hl_notices *notices);

/* Control characters become spaces. A text that was posted in the last few seconds is dropped. */
void hl_notify(hl_notices *notices, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool hl_notices_take(hl_notices *notices, char *text, size_t size);

/* Sends SoapySDR's log, of which a process has one, here until the queue is released. */
void hl_notices_capture_driver_log(hl_notices *notices);

/* Takes the last error that a driver logged, or "": many give the cause of a failure only there. */
void hl_notices_take_driver_error(hl_notices *notices, char text[HL_NOTICE_SIZE]);

#endif
