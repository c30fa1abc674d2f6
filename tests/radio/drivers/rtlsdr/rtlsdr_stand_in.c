/*
 * The part of librtlsdr that SoapyRTLSDR calls, with one R820T dongle that RTLSDR_RIG plugs in.
 *
 * It logs "rate HZ", "lo HZ", "filter HZ", "gain tuner DB|auto", "ppm N", "bias_tee on|off",
 * "start rx", and once "thread usb policy=other|fifo|rr priority=N".
 */
#include "phy/base/common.h"
#include "tests/radio/drivers/board.h"

#include <errno.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VARIABLE "RTLSDR_RIG"

enum { SUCCESS = 0, FAILED = -1, WRONG_STATE = -2, NO_DEVICE = -4, BUSY = -6, TUNER_R820T = 5 };
enum { MAX_TRANSFER_BYTES = 262144, DEFAULT_TRANSFERS = 15, USB_STRING_SIZE = 256 };
enum { CRYSTAL_HZ = 28800000, CODES_A_STEP = 256, ZERO_BYTE = 128 };

static const double TIMEOUT_S = 0.1;
static const double OPENING_RATE_HZ = 2048000;
static const double NOMINAL_GAIN_DB = 25; /* at which the channel's SNR holds */
static const int GAINS_TENTH_DB[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157,
                                     166, 197, 207, 229, 254, 280, 297, 328, 338, 364,
                                     372, 386, 402, 421, 434, 439, 445, 480, 496};

typedef void (*rtlsdr_callback)(unsigned char *bytes, uint32_t count, void *context);

typedef struct {
    rig_board *board;
    _Atomic double rate_hz;
    double board_rate_hz, streamed_s; /* only the reading thread uses these */
    uint32_t frequency_hz;
    atomic_int gain_tenth_db, correction_ppm;
    atomic_bool streaming;
    unsigned char transfer[MAX_TRANSFER_BYTES];
} rtlsdr_device;

/* What a control transfer returns. */
static int reach(rtlsdr_device *device)
{
    return rig_is_unplugged(device->board) ? NO_DEVICE : SUCCESS;
}

/* A crystal that is said to be fast is divided down further, for the tuner and the converter. */
static double corrected_hz(rtlsdr_device *device, double wanted_hz)
{
    return wanted_hz / (1 + 1e-6 * device->correction_ppm);
}

uint32_t rtlsdr_get_device_count(void)
{
    return rig_is_plugged_in(VARIABLE);
}

const char *rtlsdr_get_device_name(uint32_t index)
{
    (void)index;
    return "Generic RTL2832U OEM";
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial)
{
    (void)snprintf(maker, USB_STRING_SIZE, "stand-in");
    (void)snprintf(product, USB_STRING_SIZE, "RTL2838UHIDIR");
    (void)snprintf(serial, USB_STRING_SIZE, "%08u", index + 1);
    return SUCCESS;
}

int rtlsdr_get_index_by_serial(const char *serial)
{
    return strcmp(serial, "00000001") == 0 ? 0 : FAILED;
}

int rtlsdr_open(rtlsdr_device **device, uint32_t index)
{
    rig_board *board = NULL;
    rig_status status = index == 0 ? rig_open(VARIABLE, 1, &board) : RIG_UNPLUGGED;
    if (status != RIG_OK)
        return status == RIG_BUSY ? BUSY : FAILED;
    rtlsdr_device *opened = calloc(1, sizeof *opened);
    if (!opened)
        abort();
    opened->board = board;
    opened->rate_hz = OPENING_RATE_HZ;
    *device = opened;
    return SUCCESS;
}

int rtlsdr_close(rtlsdr_device *device)
{
    rig_close(device->board);
    free(device);
    return SUCCESS;
}

int rtlsdr_get_tuner_type(rtlsdr_device *device)
{
    (void)device;
    return TUNER_R820T;
}

/* The chip divides its crystal by a fixed-point ratio, and the library rounds the result down. */
int rtlsdr_set_sample_rate(rtlsdr_device *device, uint32_t rate_hz)
{
    if (rate_hz <= 225000 || rate_hz > 3200000 || (rate_hz > 300000 && rate_hz <= 900000))
        return -EINVAL;
    double scaled_crystal_hz = ldexp(CRYSTAL_HZ, 22);
    device->rate_hz = scaled_crystal_hz / (4 * floor(scaled_crystal_hz / rate_hz / 4));
    rig_log(device->board, "rate %.0f", device->rate_hz);
    return reach(device);
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_device *device)
{
    return (uint32_t)device->rate_hz;
}

int rtlsdr_set_center_freq(rtlsdr_device *device, uint32_t frequency_hz)
{
    bool locks = frequency_hz >= 24000000 && frequency_hz <= 1766000000;
    device->frequency_hz = locks ? frequency_hz : 0;
    if (!locks)
        return FAILED;
    rig_log(device->board, "lo %u", frequency_hz);
    rig_set_lo(device->board, RIG_RX, corrected_hz(device, frequency_hz));
    return reach(device);
}

uint32_t rtlsdr_get_center_freq(rtlsdr_device *device)
{
    return device->frequency_hz;
}

int rtlsdr_set_tuner_bandwidth(rtlsdr_device *device, uint32_t width_hz)
{
    double set_hz = width_hz ? width_hz : device->rate_hz;
    rig_log(device->board, "filter %.0f", set_hz);
    rig_set_filter(device->board, RIG_RX, set_hz);
    return reach(device);
}

int rtlsdr_get_tuner_gains(rtlsdr_device *device, int *gains_tenth_db)
{
    (void)device;
    if (gains_tenth_db)
        memcpy(gains_tenth_db, GAINS_TENTH_DB, sizeof GAINS_TENTH_DB);
    return HL_COUNT(GAINS_TENTH_DB);
}

/* The tuner takes the first of its steps that reaches the gain. */
int rtlsdr_set_tuner_gain(rtlsdr_device *device, int gain_tenth_db)
{
    int step = 0;
    while (step < HL_COUNT(GAINS_TENTH_DB) - 1 && GAINS_TENTH_DB[step] < gain_tenth_db)
        step++;
    device->gain_tenth_db = gain_tenth_db;
    rig_log(device->board, "gain tuner %.1f", GAINS_TENTH_DB[step] / 10.0);
    rig_set_gain(device->board, RIG_RX, 0, GAINS_TENTH_DB[step] / 10.0 - NOMINAL_GAIN_DB);
    return reach(device);
}

int rtlsdr_get_tuner_gain(rtlsdr_device *device)
{
    return device->gain_tenth_db;
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_device *device, int manual)
{
    if (!manual)
        rig_log(device->board, "gain tuner auto");
    return reach(device);
}

int rtlsdr_get_freq_correction(rtlsdr_device *device)
{
    return device->correction_ppm;
}

/* The library refuses the correction that it already has. */
int rtlsdr_set_freq_correction(rtlsdr_device *device, int ppm)
{
    if (atomic_exchange(&device->correction_ppm, ppm) == ppm)
        return WRONG_STATE;
    rig_log(device->board, "ppm %d", ppm);
    return device->frequency_hz ? rtlsdr_set_center_freq(device, device->frequency_hz)
                                : reach(device);
}

int rtlsdr_set_bias_tee(rtlsdr_device *device, int on)
{
    rig_log(device->board, "bias_tee %s", on ? "on" : "off");
    return reach(device);
}

int rtlsdr_reset_buffer(rtlsdr_device *device)
{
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

/* The board must stand still for a new rate, so the reading thread passes it on. */
static bool run_board(rtlsdr_device *device)
{
    double rate_hz = corrected_hz(device, device->rate_hz);
    if (rate_hz == device->board_rate_hz)
        return true;
    device->board_rate_hz = rate_hz;
    rig_stop(device->board, RIG_RX);
    return rig_set_rate(device->board, rate_hz) && rig_start(device->board, RIG_RX, 1);
}

static rig_status receive_packet(rtlsdr_device *device, unsigned char *bytes, int count,
                                 int queue_samples)
{
    int16_t codes[2 * RIG_MAX_PACKET_SAMPLES];
    int64_t ticks = 0;
    rig_status status = run_board(device) ? rig_receive(device->board, codes, count, queue_samples,
                                                        TIMEOUT_S, &ticks)
                                          : RIG_UNPLUGGED;
    if (status != RIG_OK)
        return status;
    for (int i = 0; i < 2 * count; i++)
        bytes[i] =
            (unsigned char)hl_min(ZERO_BYTE + ((codes[i] + CODES_A_STEP / 2) >> 8), UINT8_MAX);
    double before_s = device->streamed_s;
    device->streamed_s += count / device->board_rate_hz;
    if (before_s < 1 && device->streamed_s >= 1)
        log_thread(device->board);
    return RIG_OK;
}

/* Returns only when it is cancelled or the dongle is unplugged. */
int rtlsdr_read_async(rtlsdr_device *device, rtlsdr_callback callback, void *context,
                      uint32_t transfers, uint32_t transfer_bytes)
{
    if (transfer_bytes > MAX_TRANSFER_BYTES || atomic_exchange(&device->streaming, true))
        return WRONG_STATE;
    rig_log(device->board, "start rx");
    int transfer_samples = (int)transfer_bytes / 2;
    int queue_samples = (transfers ? (int)transfers : DEFAULT_TRANSFERS) * transfer_samples;
    rig_status status = RIG_OK;
    for (int filled = 0; device->streaming && status != RIG_UNPLUGGED;) {
        int count = hl_min(transfer_samples - filled, RIG_MAX_PACKET_SAMPLES);
        status = receive_packet(device, device->transfer + 2 * filled, count, queue_samples);
        filled += status == RIG_OK ? count : 0;
        if (filled < transfer_samples)
            continue;
        callback(device->transfer, transfer_bytes, context);
        filled = 0;
    }
    rig_stop(device->board, RIG_RX);
    device->board_rate_hz = 0;
    device->streaming = false;
    return status == RIG_UNPLUGGED ? NO_DEVICE : SUCCESS;
}

/* It does nothing before the reading has begun. */
int rtlsdr_cancel_async(rtlsdr_device *device)
{
    return atomic_exchange(&device->streaming, false) ? SUCCESS : WRONG_STATE;
}

/* The module links to these, and the modem has no reason to turn any on. */
#define NEVER_TURNED_ON(name)                                                                      \
    int name(rtlsdr_device *device, int on)                                                        \
    {                                                                                              \
        (void)device;                                                                              \
        if (on)                                                                                    \
            abort();                                                                               \
        return SUCCESS;                                                                            \
    }
NEVER_TURNED_ON(rtlsdr_set_agc_mode)
NEVER_TURNED_ON(rtlsdr_set_direct_sampling)
NEVER_TURNED_ON(rtlsdr_set_offset_tuning)
NEVER_TURNED_ON(rtlsdr_set_testmode)

/* An R820T has no such stages. */
int rtlsdr_set_tuner_if_gain(rtlsdr_device *device, int stage, int gain_tenth_db)
{
    (void)device, (void)stage, (void)gain_tenth_db;
    return SUCCESS;
}
