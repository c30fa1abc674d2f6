/*
 * The part of libhackrf 2022.09 that SoapyHackRF calls, with one HackRF One that HACKRF_RIG plugs
 * in.
 *
 * It logs "rate HZ", "lo HZ", "filter HZ", "gain amp|lna|vga|txvga DB", "bias_tee on|off",
 * "start rx|tx", "stop rx|tx amp=DB", and once "thread usb policy=other|fifo|rr priority=N".
 */
#include "phy/base/common.h"
#include "tests/radio/drivers/board.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define VARIABLE "HACKRF_RIG"

enum { SUCCESS = 0, STREAMING = 1, BAD_VALUE = -2, NOT_FOUND = -5, BUSY = -6 };
enum { USB_ERROR = -1000, STOPPED = -1003 };
enum { TRANSFERS = 4, TRANSFER_BYTES = 262144, TRANSFER_SAMPLES = TRANSFER_BYTES / 2 };
enum { DEVICE_BUFFER_SAMPLES = 16384, BOARD_HACKRF_ONE = 2, AMP_DB = 14 };
enum { QUEUE_SAMPLES = TRANSFERS * TRANSFER_SAMPLES + DEVICE_BUFFER_SAMPLES };
enum { PACKET_SAMPLES = RIG_MAX_PACKET_SAMPLES, CODES_A_STEP = 256, POLL_US = 2000 };

static const double TIMEOUT_S = 0.02;
static const double OPENING_RATE_HZ = 10e6;
/* The sums of the gains at which the channel's SNR holds. */
static const int NOMINAL_GAIN_DB[] = {[RIG_TX] = 12, [RIG_RX] = 58};
/*
 * The channel cannot take back what it has been given, so it is given only samples whose time has
 * passed, and carries them this much later.
 */
static const double CHANNEL_DELAY_S = 0.05;
static const uint32_t FILTERS_KHZ[] = {1750, 2500,  3500,  5000,  5500,  6000,  7000,  8000,
                                       9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};

typedef struct hackrf_device hackrf_device;

/* These three have libhackrf's layout. */
typedef struct {
    hackrf_device *device;
    int8_t *buffer;
    int buffer_length, valid_length;
    void *rx_context, *tx_context;
} hackrf_transfer;

typedef struct {
    char **serial_numbers;
    int *board_ids, *usb_indices;
    int count;
    void **usb_devices;
    int usb_count;
} hackrf_list;

typedef struct {
    uint32_t part_id[2], serial[4];
} hackrf_identity;

typedef int (*hackrf_callback)(hackrf_transfer *transfer);

struct hackrf_device {
    rig_board *board;
    double rate_hz, lo_hz, streamed_s;
    atomic_int lna_db, vga_db, tx_vga_db, amp_db;
    rig_direction direction;
    hackrf_callback callback;
    void *context;
    bool started, transmitter_is_on;
    atomic_bool streaming;
    pthread_t thread;
    pthread_mutex_t lock; /* guards the two flags below */
    pthread_cond_t changed;
    bool thread_has_work, closing;
    int8_t buffers[TRANSFERS][TRANSFER_BYTES];
};

static const char *const DIRECTION_NAMES[] = {[RIG_TX] = "tx", [RIG_RX] = "rx"};
static const char *_Atomic last_usb_error = "Other error";

static int usb_error(const char *text)
{
    last_usb_error = text;
    return USB_ERROR;
}

/* What a control transfer returns. */
static int reach(hackrf_device *device)
{
    return rig_is_unplugged(device->board) ? usb_error("No such device") : SUCCESS;
}

static void apply_gains(hackrf_device *device)
{
    rig_set_gain(device->board, RIG_RX, 0,
                 device->amp_db + device->lna_db + device->vga_db - NOMINAL_GAIN_DB[RIG_RX]);
    rig_set_gain(device->board, RIG_TX, 0,
                 device->amp_db + device->tx_vga_db - NOMINAL_GAIN_DB[RIG_TX]);
}

typedef struct {
    const char *name;
    uint32_t max_db, step_db;
} gain_stage;

static int set_stage(hackrf_device *device, gain_stage stage, atomic_int *stage_db, uint32_t db)
{
    if (db > stage.max_db)
        return BAD_VALUE;
    *stage_db = (int)(db - db % stage.step_db);
    rig_log(device->board, "gain %s %d", stage.name, *stage_db);
    apply_gains(device);
    return reach(device);
}

static void log_thread(rig_board *board)
{
    struct sched_param parameters = {0};
    sched_getparam(0, &parameters);
    int policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    const char *real_time_name = policy == SCHED_FIFO ? "fifo" : "rr";
    rig_log(board, "thread usb policy=%s priority=%d",
            parameters.sched_priority ? real_time_name : "other", parameters.sched_priority);
}

static bool call_back(hackrf_device *device, int64_t transfer_number)
{
    hackrf_transfer transfer = {.device = device,
                                .buffer = device->buffers[transfer_number % TRANSFERS],
                                .buffer_length = TRANSFER_BYTES,
                                .valid_length = TRANSFER_BYTES,
                                .rx_context = device->context,
                                .tx_context = device->context};
    if (device->streaming && device->callback(&transfer) != 0)
        device->streaming = false;
    return device->streaming;
}

static void complete_transfer(hackrf_device *device, int64_t transfer_number)
{
    double before_s = device->streamed_s;
    device->streamed_s += TRANSFER_SAMPLES / device->rate_hz;
    if (before_s < 1 && device->streamed_s >= 1)
        log_thread(device->board);
    call_back(device, transfer_number);
}

static int8_t *bytes_at(hackrf_device *device, int64_t sample)
{
    return device->buffers[sample / TRANSFER_SAMPLES % TRANSFERS] + 2 * (sample % TRANSFER_SAMPLES);
}

static rig_status receive_packet(hackrf_device *device, int64_t first)
{
    int16_t codes[2 * PACKET_SAMPLES];
    int64_t ticks = 0;
    /* Samples that no transfer was ready for are lost without a sign. */
    rig_status status =
        rig_receive(device->board, codes, PACKET_SAMPLES, QUEUE_SAMPLES, TIMEOUT_S, &ticks);
    int8_t *bytes = bytes_at(device, first);
    for (int i = 0; status == RIG_OK && i < HL_COUNT(codes); i++)
        bytes[i] = (int8_t)hl_min((codes[i] + CODES_A_STEP / 2) >> 8, INT8_MAX);
    return status;
}

/* Stopping loses the transfers in flight, and what the device's own buffer holds. */
static rig_status transmit_packet(hackrf_device *device, int64_t first, int64_t start_ticks)
{
    int64_t played = rig_now_ticks(device->board) - start_ticks - DEVICE_BUFFER_SAMPLES;
    if (played < first + PACKET_SAMPLES) {
        usleep(POLL_US);
        return RIG_TIMEOUT;
    }
    int16_t codes[2 * PACKET_SAMPLES];
    const int8_t *bytes = bytes_at(device, first);
    for (int i = 0; i < HL_COUNT(codes); i++)
        codes[i] = (int16_t)(bytes[i] * CODES_A_STEP);
    return rig_transmit(device->board, codes, PACKET_SAMPLES,
                        start_ticks + first + llround(CHANNEL_DELAY_S * device->rate_hz),
                        TIMEOUT_S);
}

/* An unplugged radio's callbacks just cease. */
static void stream(hackrf_device *device)
{
    int64_t start_ticks = rig_now_ticks(device->board);
    for (int64_t done = 0; device->streaming;) {
        rig_status status = device->direction == RIG_RX
                                ? receive_packet(device, done)
                                : transmit_packet(device, done, start_ticks);
        if (status == RIG_UNPLUGGED)
            device->streaming = false;
        if (status != RIG_OK && status != RIG_LATE)
            continue;
        done += PACKET_SAMPLES;
        if (done % TRANSFER_SAMPLES == 0)
            complete_transfer(device, done / TRANSFER_SAMPLES - 1);
    }
}

/* As libhackrf's, this thread begins at the open, and so has the priority of whoever opened. */
static void *serve_usb(void *argument)
{
    hackrf_device *device = argument;
    pthread_mutex_lock(&device->lock);
    while (!device->closing) {
        if (!device->thread_has_work) {
            pthread_cond_wait(&device->changed, &device->lock);
            continue;
        }
        pthread_mutex_unlock(&device->lock);
        stream(device);
        pthread_mutex_lock(&device->lock);
        device->thread_has_work = false;
        pthread_cond_broadcast(&device->changed);
    }
    pthread_mutex_unlock(&device->lock);
    return NULL;
}

static void tell_thread(hackrf_device *device, bool *flag)
{
    pthread_mutex_lock(&device->lock);
    *flag = true;
    pthread_cond_broadcast(&device->changed);
    pthread_mutex_unlock(&device->lock);
}

static int start(hackrf_device *device, rig_direction direction, hackrf_callback callback,
                 void *context)
{
    if (reach(device) != SUCCESS)
        return USB_ERROR;
    if (device->started)
        return BUSY;
    if (direction == RIG_TX && device->lo_hz > 0)
        rig_set_lo(device->board, RIG_TX, device->lo_hz);
    /* The board's transmitter stays on between turns, since the channel carries its samples late.
     */
    if ((direction == RIG_RX || !device->transmitter_is_on) &&
        !rig_start(device->board, direction, 1))
        return usb_error("Input/Output Error");
    device->transmitter_is_on |= direction == RIG_TX;
    rig_log(device->board, "start %s", DIRECTION_NAMES[direction]);
    device->direction = direction;
    device->callback = callback;
    device->context = context;
    device->streaming = device->started = true;
    /* The first transfers are filled in the caller's thread, before it can have queued anything. */
    for (int number = 0; direction == RIG_TX && number < TRANSFERS; number++)
        call_back(device, number);
    tell_thread(device, &device->thread_has_work);
    return SUCCESS;
}

static int stop(hackrf_device *device)
{
    if (!device->started)
        return STOPPED;
    device->streaming = device->started = false;
    pthread_mutex_lock(&device->lock);
    while (device->thread_has_work)
        pthread_cond_wait(&device->changed, &device->lock);
    pthread_mutex_unlock(&device->lock);
    rig_stop(device->board, RIG_RX);
    rig_log(device->board, "stop %s amp=%d", DIRECTION_NAMES[device->direction], device->amp_db);
    /* The firmware turns the amplifier off whenever a stream stops. */
    device->amp_db = 0;
    apply_gains(device);
    return reach(device);
}

int hackrf_init(void)
{
    return SUCCESS;
}

int hackrf_exit(void)
{
    return SUCCESS;
}

hackrf_list *hackrf_device_list(void)
{
    static hackrf_list none, one = {.count = 1};
    return rig_is_plugged_in(VARIABLE) ? &one : &none;
}

void hackrf_device_list_free(hackrf_list *list)
{
    (void)list;
}

int hackrf_open_by_serial(const char *serial, hackrf_device **device)
{
    (void)serial;
    rig_board *board = NULL;
    rig_status status = rig_open(VARIABLE, 1, &board);
    if (status != RIG_OK)
        return status == RIG_BUSY ? usb_error("Resource busy") : NOT_FOUND;
    hackrf_device *opened = calloc(1, sizeof *opened);
    if (!opened)
        abort();
    opened->board = board;
    opened->rate_hz = OPENING_RATE_HZ;
    rig_set_rate(board, opened->rate_hz);
    apply_gains(opened);
    pthread_mutex_init(&opened->lock, NULL);
    pthread_cond_init(&opened->changed, NULL);
    if (pthread_create(&opened->thread, NULL, serve_usb, opened) != 0)
        abort();
    *device = opened;
    return SUCCESS;
}

int hackrf_device_list_open(hackrf_list *list, int index, hackrf_device **device)
{
    return index < list->count ? hackrf_open_by_serial(NULL, device) : BAD_VALUE;
}

int hackrf_close(hackrf_device *device)
{
    stop(device);
    tell_thread(device, &device->closing);
    pthread_join(device->thread, NULL);
    pthread_cond_destroy(&device->changed);
    pthread_mutex_destroy(&device->lock);
    rig_close(device->board);
    free(device);
    return SUCCESS;
}

int hackrf_start_rx(hackrf_device *device, hackrf_callback callback, void *context)
{
    return start(device, RIG_RX, callback, context);
}

int hackrf_start_tx(hackrf_device *device, hackrf_callback callback, void *context)
{
    return start(device, RIG_TX, callback, context);
}

int hackrf_stop_rx(hackrf_device *device)
{
    return stop(device);
}

int hackrf_stop_tx(hackrf_device *device)
{
    return stop(device);
}

int hackrf_is_streaming(hackrf_device *device)
{
    return device->streaming ? STREAMING : STOPPED;
}

/* The widest filter below the width, or else the narrowest. */
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t width_hz)
{
    int index = HL_COUNT(FILTERS_KHZ) - 1;
    while (index > 0 && 1000 * FILTERS_KHZ[index] >= width_hz)
        index--;
    return 1000 * FILTERS_KHZ[index];
}

uint32_t hackrf_compute_baseband_filter_bw(uint32_t width_hz)
{
    return hackrf_compute_baseband_filter_bw_round_down_lt(width_hz + 1);
}

/* One filter, clock and synthesiser serve both directions. */
int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, uint32_t width_hz)
{
    rig_log(device->board, "filter %u", width_hz);
    rig_set_filter(device->board, RIG_RX, width_hz);
    rig_set_filter(device->board, RIG_TX, width_hz);
    return reach(device);
}

int hackrf_set_sample_rate(hackrf_device *device, double rate_hz)
{
    rig_log(device->board, "rate %.0f", rate_hz);
    if (reach(device) != SUCCESS)
        return USB_ERROR;
    if (rate_hz != device->rate_hz) {
        if (!rig_set_rate(device->board, rate_hz))
            return BAD_VALUE;
        device->rate_hz = rate_hz;
    }
    return hackrf_set_baseband_filter_bandwidth(
        device, hackrf_compute_baseband_filter_bw((uint32_t)(0.75 * rate_hz)));
}

int hackrf_set_freq(hackrf_device *device, uint64_t frequency_hz)
{
    rig_log(device->board, "lo %.0f", (double)frequency_hz);
    rig_set_lo(device->board, RIG_RX, (double)frequency_hz);
    /* What has been sent, and is still on its way through the channel, keeps its carrier. */
    device->lo_hz = (double)frequency_hz;
    if (device->started && device->direction == RIG_TX)
        rig_set_lo(device->board, RIG_TX, device->lo_hz);
    return reach(device);
}

int hackrf_set_amp_enable(hackrf_device *device, uint8_t on)
{
    return set_stage(device, (gain_stage){"amp", AMP_DB, AMP_DB}, &device->amp_db, on ? AMP_DB : 0);
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, (gain_stage){"lna", 40, 8}, &device->lna_db, db);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, (gain_stage){"vga", 62, 2}, &device->vga_db, db);
}

int hackrf_set_txvga_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, (gain_stage){"txvga", 47, 1}, &device->tx_vga_db, db);
}

int hackrf_set_antenna_enable(hackrf_device *device, uint8_t on)
{
    rig_log(device->board, "bias_tee %s", on ? "on" : "off");
    return reach(device);
}

int hackrf_board_id_read(hackrf_device *device, uint8_t *id)
{
    (void)device;
    *id = BOARD_HACKRF_ONE;
    return SUCCESS;
}

const char *hackrf_board_id_name(int id)
{
    return id == BOARD_HACKRF_ONE ? "HackRF One" : "unknown";
}

int hackrf_board_partid_serialno_read(hackrf_device *device, hackrf_identity *identity)
{
    (void)device;
    *identity = (hackrf_identity){.serial = {0, 0, 0, 1}};
    return SUCCESS;
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t size)
{
    (void)device;
    (void)snprintf(version, size, "stand-in");
    return SUCCESS;
}

int hackrf_si5351c_read(hackrf_device *device, uint16_t address, uint16_t *value)
{
    (void)device;
    (void)address;
    *value = 0x51; /* no external clock */
    return SUCCESS;
}

const char *hackrf_error_name(int code)
{
    if (code == USB_ERROR)
        return last_usb_error;
    return code == BAD_VALUE ? "invalid value" : "refused by the stand-in";
}
