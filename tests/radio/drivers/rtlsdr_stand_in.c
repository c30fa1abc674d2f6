/*
 * The part of librtlsdr that SoapyRTLSDR calls, with one R820T dongle on the virtual channel.
 *
 * RTLSDR_STAND_IN holds the virtual radio's arguments; without it no radio is plugged in.
 */
#include "tests/radio/drivers/stand_in.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

enum { SUCCESS = 0, FAILED = -1, WRONG_STATE = -2, TUNER_R820T = 5, TIMEOUT_US = 20000 };
enum { MAX_TRANSFER_BYTES = 262144, CRYSTAL_HZ = 28800000, USB_STRING_SIZE = 256 };

static const double NOMINAL_GAIN_DB = 25; /* at which the channel's SNR holds */
static const int GAINS_TENTH_DB[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157,
                                     166, 197, 207, 229, 254, 280, 297, 328, 338, 364,
                                     372, 386, 402, 421, 434, 439, 445, 480, 496};

typedef void (*rtlsdr_callback)(unsigned char *bytes, uint32_t count, void *context);

typedef struct {
    hl_sim_device *sim;
    uint32_t rate_hz, frequency_hz;
    atomic_int gain_tenth_db;
    atomic_bool streaming;
    unsigned char transfer[MAX_TRANSFER_BYTES];
} rtlsdr_device;

static rtlsdr_device the_device;

static int set(rtlsdr_device *device, hl_sim_quantity quantity, double value)
{
    return set_quantity(device->sim, quantity, HL_SIM_RX, value) ? SUCCESS : FAILED;
}

uint32_t rtlsdr_get_device_count(void)
{
    return getenv("RTLSDR_STAND_IN") != NULL;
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
    if (index > 0 || the_device.sim)
        return FAILED;
    hl_error error;
    the_device.sim = open_virtual_radio("RTLSDR_STAND_IN");
    *device = &the_device;
    return the_device.sim &&
                   hl_sim_setup_stream(the_device.sim, HL_SIM_RX, HL_SIM_CS8, (int[]){0}, 1, &error)
               ? SUCCESS
               : FAILED;
}

int rtlsdr_close(rtlsdr_device *device)
{
    hl_sim_close(device->sim);
    memset(device, 0, sizeof *device);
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
    double true_hz = scaled_crystal_hz / (4 * floor(scaled_crystal_hz / rate_hz / 4));
    device->rate_hz = (uint32_t)true_hz;
    return set(device, HL_SIM_RATE_HZ, true_hz);
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_device *device)
{
    return device->rate_hz;
}

int rtlsdr_set_center_freq(rtlsdr_device *device, uint32_t frequency_hz)
{
    bool locks = frequency_hz >= 24000000 && frequency_hz <= 1766000000;
    device->frequency_hz = locks ? frequency_hz : 0;
    return locks ? set(device, HL_SIM_FREQUENCY_HZ, frequency_hz) : FAILED;
}

uint32_t rtlsdr_get_center_freq(rtlsdr_device *device)
{
    return device->frequency_hz;
}

int rtlsdr_set_tuner_bandwidth(rtlsdr_device *device, uint32_t width_hz)
{
    return set(device, HL_SIM_FILTER_HZ, width_hz ? width_hz : device->rate_hz);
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
    return set(device, HL_SIM_OVERALL_GAIN_DB, GAINS_TENTH_DB[step] / 10.0 - NOMINAL_GAIN_DB);
}

int rtlsdr_get_tuner_gain(rtlsdr_device *device)
{
    return device->gain_tenth_db;
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_device *device, int manual)
{
    return set(device, HL_SIM_AGC, !manual);
}

int rtlsdr_get_freq_correction(rtlsdr_device *device)
{
    (void)device;
    return 0;
}

int rtlsdr_set_freq_correction(rtlsdr_device *device, int ppm)
{
    (void)device;
    return ppm == 0 ? WRONG_STATE : FAILED;
}

int rtlsdr_reset_buffer(rtlsdr_device *device)
{
    (void)device;
    return SUCCESS;
}

/* Returns only when it is cancelled. */
int rtlsdr_read_async(rtlsdr_device *device, rtlsdr_callback callback, void *context,
                      uint32_t transfers, uint32_t transfer_bytes)
{
    (void)transfers;
    if (transfer_bytes > MAX_TRANSFER_BYTES || atomic_exchange(&device->streaming, true))
        return WRONG_STATE;
    take_hardware_priority();
    hl_sim_activate(device->sim, HL_SIM_RX, (hl_sim_stamp){0}, 0);
    for (uint32_t filled = 0; device->streaming;) {
        void *buffer = device->transfer + filled;
        int count = hl_sim_read(device->sim, &buffer, (transfer_bytes - filled) / 2,
                                &(hl_sim_stamp){0}, TIMEOUT_US);
        filled += 2 * (uint32_t)hl_max(count, 0);
        if (filled < transfer_bytes)
            continue;
        for (uint32_t i = 0; i < filled; i++)
            device->transfer[i] ^= 0x80; /* the chip's samples are unsigned */
        callback(device->transfer, filled, context);
        filled = 0;
    }
    hl_sim_deactivate(device->sim, HL_SIM_RX);
    return SUCCESS;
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
NEVER_TURNED_ON(rtlsdr_set_bias_tee)
NEVER_TURNED_ON(rtlsdr_set_direct_sampling)
NEVER_TURNED_ON(rtlsdr_set_offset_tuning)
NEVER_TURNED_ON(rtlsdr_set_testmode)

/* An R820T has no such stages. */
int rtlsdr_set_tuner_if_gain(rtlsdr_device *device, int stage, int gain_tenth_db)
{
    (void)device, (void)stage, (void)gain_tenth_db;
    return SUCCESS;
}
