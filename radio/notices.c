#include "radio/notices.h"

#include "radio/quirks.h"

#include <SoapySDR/Logger.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define REPEAT_AFTER_S 10.0

/* SoapySDR gives its log handler no context. */
static pthread_mutex_t capture_lock = PTHREAD_MUTEX_INITIALIZER;
static hl_notices *capturing;

void hl_notices_init(hl_notices *notices)
{
    memset(notices, 0, sizeof *notices);
    hl_lock_init(&notices->lock);
}

void hl_notices_release(hl_notices *notices)
{
    pthread_mutex_lock(&capture_lock);
    if (capturing == notices)
        capturing = NULL;
    pthread_mutex_unlock(&capture_lock);
    pthread_mutex_destroy(&notices->lock);
}

static void make_one_line(char *text)
{
    size_t length = 0;
    for (size_t i = 0; text[i]; i++) {
        if ((unsigned char)text[i] <= ' ' || text[i] == '\x7f')
            text[i] = ' ';
        else
            length = i + 1;
    }
    text[length] = '\0';
}

static bool is_repeat(hl_notices *notices, const char *text)
{
    uint64_t kind = 1;
    for (const char *c = text; *c; c++)
        kind = kind * 131 + (unsigned char)*c;
    double now_s = hl_wall_time_s();
    for (int i = 0; i < HL_REMEMBERED_NOTICES; i++)
        if (notices->recent[i].kind == kind && now_s - notices->recent[i].time_s < REPEAT_AFTER_S)
            return true;
    notices->recent[notices->next_recent].kind = kind;
    notices->recent[notices->next_recent].time_s = now_s;
    notices->next_recent = (notices->next_recent + 1) % HL_REMEMBERED_NOTICES;
    return false;
}

void hl_notify(hl_notices *notices, const char *format, ...)
{
    char text[HL_NOTICE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    make_one_line(text);

    pthread_mutex_lock(&notices->lock);
    if (!is_repeat(notices, text)) {
        if (notices->count < HL_MAX_NOTICES)
            memcpy(notices->texts[(notices->first + notices->count++) % HL_MAX_NOTICES], text,
                   sizeof text);
        else
            notices->left_out++;
    }
    pthread_mutex_unlock(&notices->lock);
}

bool hl_notices_take(hl_notices *notices, char *text, size_t size)
{
    pthread_mutex_lock(&notices->lock);
    bool any = notices->count || notices->left_out;
    if (notices->count) {
        (void)snprintf(text, size, "%s", notices->texts[notices->first]);
        notices->first = (notices->first + 1) % HL_MAX_NOTICES;
        notices->count--;
    } else if (notices->left_out) {
        (void)snprintf(text, size, "%llu more notices were left out",
                       (unsigned long long)notices->left_out);
        notices->left_out = 0;
    }
    pthread_mutex_unlock(&notices->lock);
    return any;
}

/* UHD puts the place in its source first, as in "[b200_impl.cpp:359] ". */
static const char *without_source_place(const char *message)
{
    const char *end = *message == '[' ? strstr(message, "] ") : NULL;
    return end && memchr(message, ':', (size_t)(end - message)) ? end + strlen("] ") : message;
}

static void take_driver_log(SoapySDRLogLevel level, const char *message)
{
    /* Beyond INFO lie debugging and the one-letter stream marks, which the counters cover. */
    if (level > SOAPY_SDR_INFO || !message)
        return;
    message = without_source_place(message);
    const char *meaning = hl_quirks_explain(message);
    pthread_mutex_lock(&capture_lock);
    if (capturing && (!meaning || *meaning))
        hl_notify(capturing, "driver: %s", message);
    if (capturing && meaning && *meaning)
        hl_notify(capturing, "%s", meaning);
    /* An error that has been explained is not the cause of a later failure. */
    if (capturing && !meaning && level <= SOAPY_SDR_ERROR) {
        pthread_mutex_lock(&capturing->lock);
        (void)snprintf(capturing->driver_error, sizeof capturing->driver_error, "%s", message);
        make_one_line(capturing->driver_error);
        pthread_mutex_unlock(&capturing->lock);
    }
    pthread_mutex_unlock(&capture_lock);
}

void hl_notices_capture_driver_log(hl_notices *notices)
{
    pthread_mutex_lock(&capture_lock);
    capturing = notices;
    pthread_mutex_unlock(&capture_lock);
    SoapySDR_registerLogHandler(take_driver_log);
}

void hl_notices_take_driver_error(hl_notices *notices, char text[HL_NOTICE_SIZE])
{
    pthread_mutex_lock(&notices->lock);
    memcpy(text, notices->driver_error, HL_NOTICE_SIZE);
    notices->driver_error[0] = '\0';
    pthread_mutex_unlock(&notices->lock);
}
