/* HARQ as the traffic sees it: two ends whose payloads are lost, delayed and misjudged. */
#ifndef TESTS_MODEM_TRAFFIC_LINK_MODEL_H
#define TESTS_MODEM_TRAFFIC_LINK_MODEL_H

#include "modem/traffic/traffic.h"
#include "phy/base/random.h"
#include "tests/support/check.h"

#include <stdlib.h>
#include <string.h>

enum { MODEL_MAX_PAYLOAD_BYTES = 596, MODEL_WHEEL_FRAMES = 1024 };
static const double model_frame_s = 0.005;

typedef struct {
    void (*advance)(void *end, double air_time_s, double harq_limit_s);
    bool (*next_payload)(void *end, uint8_t *payload, size_t size, uint32_t *ticket);
    void (*settle)(void *end, uint32_t ticket, bool acked);
    void (*deliver)(void *end, const uint8_t *payload, size_t size);
    bool (*is_finished)(void *end);
} model_calls;

typedef struct {
    int blocks;               /* in a frame */
    int min_bytes, max_bytes; /* each payload's size is drawn anew */
    double loss, duplication;
    double false_ack;    /* of the lost payloads */
    double false_nack;   /* of the others */
    unsigned lost_types; /* a bit for each first byte below 32 that never arrives */
} model_path;

typedef struct model_event {
    struct model_event *next;
    int end;
    bool is_verdict, acked;
    uint32_t ticket;
    size_t size;
    uint8_t payload[];
} model_event;

typedef struct {
    const model_calls *calls;
    void *ends[2];       /* NULL: off the air */
    model_path paths[2]; /* from each end */
    bool loopback;       /* end 0 hears itself */
    int harq_limit_frames;
    int turn_frames; /* 0: both ends send in every frame */
    hl_random random;

    int frame;
    bool has_left[2];
    double left_s[2];
    uint64_t payloads[2], lost_bytes[2], doubted_bytes[2];
    model_event *wheel[MODEL_WHEEL_FRAMES];
} link_model;

static inline double model_time_s(const link_model *link)
{
    return link->frame * model_frame_s;
}

static inline bool model_chance(link_model *link, double probability)
{
    return probability > 0 && hl_random_uniform(&link->random) < probability;
}

static inline model_event *model_schedule(link_model *link, int delay_frames, int end, size_t size)
{
    /* Exactly as large as the payload, so that AddressSanitizer sees any read beyond it. */
    model_event *event = calloc(1, offsetof(model_event, payload) + size);
    assert_non_null(event);
    model_event **slot = &link->wheel[(link->frame + delay_frames) % MODEL_WHEEL_FRAMES];
    event->next = *slot;
    event->end = end;
    event->size = size;
    *slot = event;
    return event; // NOLINT(clang-analyzer-unix.Malloc): the wheel keeps it
}

static inline void model_carry(link_model *link, int from, const uint8_t *payload, size_t size,
                               uint32_t ticket)
{
    const model_path *path = &link->paths[from];
    int to = link->loopback ? from : 1 - from;
    bool lost = model_chance(link, path->loss) || !link->ends[to] || link->has_left[to] ||
                (payload[0] < 32 && path->lost_types >> payload[0] & 1);
    int delay = 1 + hl_random_below(&link->random, link->harq_limit_frames - 1);
    if (!lost)
        memcpy(model_schedule(link, delay, to, size)->payload, payload, size);
    if (!lost && model_chance(link, path->duplication))
        memcpy(model_schedule(link, 2 * delay, to, size)->payload, payload, size);

    bool acked = lost ? model_chance(link, path->false_ack) : !model_chance(link, path->false_nack);
    model_event *verdict = model_schedule(link, acked ? delay : link->harq_limit_frames, from, 0);
    verdict->is_verdict = true;
    verdict->acked = acked;
    verdict->ticket = ticket;
    link->payloads[from]++;
    link->lost_bytes[from] += lost ? size : 0;
    link->doubted_bytes[from] += !lost && !acked ? size : 0;
}

static inline void model_send_burst(link_model *link, int from)
{
    const model_path *path = &link->paths[from];
    void *end = link->ends[from];
    link->calls->advance(end, 1000 + model_time_s(link), link->harq_limit_frames * model_frame_s);
    if (link->calls->is_finished(end)) {
        link->has_left[from] = true;
        link->left_s[from] = model_time_s(link);
        return;
    }
    for (int i = 0; i < path->blocks; i++) {
        uint8_t payload[MODEL_MAX_PAYLOAD_BYTES];
        int size =
            path->min_bytes + hl_random_below(&link->random, path->max_bytes - path->min_bytes + 1);
        uint32_t ticket;
        if (!link->calls->next_payload(end, payload, (size_t)size, &ticket))
            break;
        model_carry(link, from, payload, (size_t)size, ticket);
    }
}

static inline void model_run_frame(link_model *link)
{
    for (int end = 0; end < 2; end++)
        if (link->ends[end] && !link->has_left[end] &&
            (!link->turn_frames || link->frame / link->turn_frames % 2 == end))
            model_send_burst(link, end);
    link->frame++;
    model_event **slot = &link->wheel[link->frame % MODEL_WHEEL_FRAMES];
    while (*slot) {
        model_event *event = *slot;
        *slot = event->next;
        void *end = link->has_left[event->end] ? NULL : link->ends[event->end];
        if (end && event->is_verdict)
            link->calls->settle(end, event->ticket, event->acked);
        else if (end)
            link->calls->deliver(end, event->payload, event->size);
        free(event);
    }
}

static inline void model_run_for(link_model *link, double duration_s)
{
    for (double end_s = model_time_s(link) + duration_s; model_time_s(link) < end_s;)
        model_run_frame(link);
}

static inline bool model_is_deserted(const link_model *link)
{
    return (!link->ends[0] || link->has_left[0]) && (!link->ends[1] || link->has_left[1]);
}

/* Fails unless every end finishes within the time. */
static inline void model_run_to_end(link_model *link, double limit_s)
{
    for (double end_s = model_time_s(link) + limit_s; !model_is_deserted(link);) {
        assert_true(model_time_s(link) < end_s);
        model_run_frame(link);
    }
}

static inline void model_release(link_model *link)
{
    for (int i = 0; i < MODEL_WHEEL_FRAMES; i++)
        while (link->wheel[i]) {
            model_event *event = link->wheel[i];
            link->wheel[i] = event->next;
            free(event);
        }
}

static inline model_path model_clean_path(int blocks, int payload_bytes)
{
    return (model_path){.blocks = blocks, .min_bytes = payload_bytes, .max_bytes = payload_bytes};
}

static inline model_path model_rough_path(int blocks, double loss)
{
    return (model_path){.blocks = blocks,
                        .min_bytes = HL_MIN_TRAFFIC_PAYLOAD_BYTES,
                        .max_bytes = MODEL_MAX_PAYLOAD_BYTES,
                        .loss = loss,
                        .duplication = 0.05,
                        .false_ack = 0.1,
                        .false_nack = 0.02};
}

#endif
