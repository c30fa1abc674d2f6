/*
 * The bulk transfers of samples. Each of libbladeRF's two stream threads completes those of its
 * own direction. A transmit transfer reaches the board as it is submitted, since a USB controller
 * needs no thread for that.
 */
#include "tests/radio/drivers/bladerf/bladerf.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <time.h>

enum { MAX_TRANSFERS = 64, RX_FIFO_WORDS = 4096, ADC_SHIFT_BITS = 4 };
#define LOG_THREAD_AFTER_S 1.0

typedef struct {
    struct libusb_transfer *transfer;
    double deadline_s;
    int64_t sent_at_ticks; /* when the board has room for the last message of a transmit transfer */
    bool cancelled;
} flight;

typedef struct {
    flight flights[MAX_TRANSFERS]; /* the oldest is first */
    int count;
} endpoint;

static endpoint endpoints[DIRECTIONS];
static pthread_mutex_t lock;
static pthread_cond_t submitted = PTHREAD_COND_INITIALIZER;
static bool rx_was_unattended; /* no transfer was in flight, so only the board held samples */

/* Only the receiving thread submits receive transfers, and it does so before it handles events. */
static _Thread_local rig_direction own_direction = RIG_TX;

/* The real library has no such lock, so it must add no priority inversion. */
__attribute__((constructor)) static void make_lock(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    pthread_mutex_init(&lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static rig_direction direction_of(const struct libusb_transfer *transfer)
{
    return transfer->endpoint & LIBUSB_ENDPOINT_IN ? RIG_RX : RIG_TX;
}

static int rx_memory_messages(void)
{
    return FX3_MESSAGES + RX_FIFO_WORDS / blade_message_words();
}

static rig_status receive_message(uint8_t *bytes, int queue_messages, double timeout_s)
{
    int16_t samples[MAX_MESSAGE_BYTES / sizeof(int16_t)];
    int count = blade_message_ticks(RIG_RX), parts = 2 * blade_message_words();
    int64_t ticks = 0;
    rig_status status =
        rig_receive(blade.board, samples, count, queue_messages * count, timeout_s, &ticks);
    if (status != RIG_OK)
        return status;
    for (int i = 0; i < parts; i++)
        samples[i] = (int16_t)(samples[i] / (1 << ADC_SHIFT_BITS));
    memset(bytes, 0, HEADER_BYTES);
    memcpy(bytes + STAMP_OFFSET_BYTES, &ticks, sizeof ticks);
    memcpy(bytes + HEADER_BYTES, samples, (size_t)parts * sizeof *samples);
    return RIG_OK;
}

void blade_restart_stream(rig_direction direction, unsigned chain_mask)
{
    if (chain_mask == blade.streaming_mask[direction])
        return;
    pthread_mutex_lock(&lock);
    blade.streaming_mask[direction] = chain_mask;
    if (direction == RIG_TX)
        blade_fifo_clear();
    if (chain_mask) {
        rig_start(blade.board, direction, chain_mask);
        rig_log(blade.board, "start %s chains=%u", blade_name_of(direction), chain_mask);
    } else {
        rig_stop(blade.board, direction);
        rig_log(blade.board, "stop %s", blade_name_of(direction));
    }
    pthread_mutex_unlock(&lock);
}

int blade_submit(struct libusb_transfer *transfer)
{
    rig_direction direction = direction_of(transfer);
    endpoint *queue = &endpoints[direction];
    if (direction == RIG_RX)
        own_direction = RIG_RX;
    if (rig_is_unplugged(blade.board))
        return LIBUSB_ERROR_NO_DEVICE;
    flight added = {transfer, transfer->timeout ? now_s() + 1e-3 * transfer->timeout : INFINITY,
                    INT64_MAX, false};
    transfer->actual_length = 0;
    pthread_mutex_lock(&lock);
    bool has_room = queue->count < MAX_TRANSFERS;
    if (has_room) {
        if (direction == RIG_RX)
            rx_was_unattended |= !queue->count;
        else if (blade.streaming_mask[RIG_TX])
            for (int at = 0; at < transfer->length; at += blade.message_bytes)
                added.sent_at_ticks = blade_fifo_push(transfer->buffer + at);
        queue->flights[queue->count++] = added;
    }
    pthread_mutex_unlock(&lock);
    if (direction == RIG_TX)
        pthread_cond_broadcast(&submitted);
    return has_room ? LIBUSB_SUCCESS : LIBUSB_ERROR_NO_MEM;
}

int blade_cancel(struct libusb_transfer *transfer)
{
    endpoint *queue = &endpoints[direction_of(transfer)];
    int code = LIBUSB_ERROR_NOT_FOUND;
    pthread_mutex_lock(&lock);
    for (int i = 0; i < queue->count; i++) {
        if (queue->flights[i].transfer == transfer) {
            queue->flights[i].cancelled = true;
            code = LIBUSB_SUCCESS;
        }
    }
    pthread_mutex_unlock(&lock);
    return code;
}

static void wait_for_submission(double seconds)
{
    double whole_s, fraction_s = modf(now_s() + seconds, &whole_s);
    struct timespec until = {(time_t)whole_s, (long)(1e9 * fraction_s)};
    pthread_cond_clockwait(&submitted, &lock, CLOCK_MONOTONIC, &until);
}

/* This and the next are called with the lock, and may let go of it while they wait. */
static void fill_oldest(const endpoint *queue, double timeout_s)
{
    struct libusb_transfer *transfer = queue->flights[0].transfer;
    int in_flight_messages = queue->count * (transfer->length / blade.message_bytes);
    bool unattended = rx_was_unattended;
    rx_was_unattended = false;
    pthread_mutex_unlock(&lock);
    for (; transfer->actual_length < transfer->length; unattended = false) {
        int queue_messages = rx_memory_messages() + (unattended ? 0 : in_flight_messages);
        if (receive_message(transfer->buffer + transfer->actual_length, queue_messages,
                            timeout_s) != RIG_OK)
            break;
        transfer->actual_length += blade.message_bytes;
    }
    pthread_mutex_lock(&lock);
}

static void send_oldest(const endpoint *queue, double timeout_s)
{
    const flight *oldest = &queue->flights[0];
    int64_t left_ticks = oldest->sent_at_ticks - rig_now_ticks(blade.board);
    if (left_ticks <= 0)
        oldest->transfer->actual_length = oldest->transfer->length;
    else
        wait_for_submission(fmin((double)left_ticks / blade.rate_hz, timeout_s));
}

/* Removes and returns the oldest transfer if it has ended, well or badly. */
static struct libusb_transfer *take_ended(endpoint *queue)
{
    const flight *oldest = &queue->flights[0];
    struct libusb_transfer *transfer = oldest->transfer;
    if (transfer->actual_length == transfer->length)
        transfer->status = LIBUSB_TRANSFER_COMPLETED;
    else if (rig_is_unplugged(blade.board))
        transfer->status = LIBUSB_TRANSFER_NO_DEVICE;
    else if (oldest->cancelled)
        transfer->status = LIBUSB_TRANSFER_CANCELLED;
    else if (now_s() > oldest->deadline_s)
        transfer->status = LIBUSB_TRANSFER_TIMED_OUT;
    else
        return NULL;
    memmove(queue->flights, queue->flights + 1, (size_t)--queue->count * sizeof(flight));
    return transfer;
}

static void log_thread_once(void)
{
    static _Thread_local double due_s;
    if (due_s == 0)
        due_s = now_s() + LOG_THREAD_AFTER_S;
    if (now_s() < due_s)
        return;
    due_s = INFINITY;
    struct sched_param parameters = {0};
    sched_getparam(0, &parameters);
    int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    const char *name = policy == SCHED_FIFO ? "fifo" : policy == SCHED_RR ? "rr" : "other";
    rig_log(blade.board, "thread %s policy=%s priority=%d", blade_name_of(own_direction), name,
            parameters.sched_priority);
}

void blade_handle_events(double timeout_s)
{
    /* libbladeRF cancels a thread that does not stop, which must not leave a lock held. */
    int cancel_state;
    pthread_testcancel();
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    log_thread_once();

    endpoint *queue = &endpoints[own_direction];
    pthread_mutex_lock(&lock);
    if (own_direction == RIG_TX)
        blade_fifo_play();
    if (!queue->count || !blade.streaming_mask[own_direction])
        wait_for_submission(timeout_s);
    else if (!queue->flights[0].cancelled)
        (own_direction == RIG_RX ? fill_oldest : send_oldest)(queue, timeout_s);
    struct libusb_transfer *ended = queue->count ? take_ended(queue) : NULL;
    pthread_mutex_unlock(&lock);
    if (ended)
        ended->callback(ended);
    pthread_setcancelstate(cancel_state, NULL);
}
