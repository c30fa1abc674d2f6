/*
 * The part of libhackrf 2022.09 that SoapyHackRF calls, with one HackRF One on the virtual channel.
 *
 * HACKRF_STAND_IN holds the virtual radio's arguments; without it no radio is plugged in. Each run
 * of a stream adds a line to the file HACKRF_STAND_IN_LOG, with the gains that it ended on.
 */
#include "tests/radio/drivers/stand_in.h"

#include <SoapySDR/Constants.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>

enum { SUCCESS = 0, STREAMING = 1, BAD_VALUE = -2, NOT_FOUND = -5, BUSY = -6, STOPPED = -1003 };
enum { TRANSFERS = 4, TRANSFER_BYTES = 262144, TRANSFER_SAMPLES = TRANSFER_BYTES / 2 };
enum { DEVICE_BUFFER_SAMPLES = 16384, BOARD_HACKRF_ONE = 2, AMP_DB = 14 };
enum { TIMEOUT_US = 20000 };

/* The sums of the gains at which the channel's SNR holds. */
static const int NOMINAL_GAIN_DB[] = {[HL_SIM_TX] = 12, [HL_SIM_RX] = 58};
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
    uint8_t *buffer;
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
    hl_sim_device *sim;
    bool stream_is_set_up[HL_SIM_DIRECTIONS];
    double rate_hz;
    atomic_int lna_db, vga_db, tx_vga_db, amp_db;
    int direction;
    hackrf_callback callback;
    void *context;
    pthread_t thread;
    bool has_thread;
    atomic_bool streaming;
    uint8_t buffers[TRANSFERS][TRANSFER_BYTES];
};

static hackrf_device the_device;

/* One synthesiser, clock and filter serve both directions. */
static int set_both(hackrf_device *device, hl_sim_quantity quantity, double value)
{
    bool taken = set_quantity(device->sim, quantity, HL_SIM_RX, value) &&
                 set_quantity(device->sim, quantity, HL_SIM_TX, value);
    return taken ? SUCCESS : BAD_VALUE;
}

static int set_stage(hackrf_device *device, atomic_int *stage_db, uint32_t db, uint32_t max_db,
                     uint32_t step_db)
{
    if (db > max_db)
        return BAD_VALUE;
    *stage_db = (int)(db - db % step_db);
    int rx_db = device->amp_db + device->lna_db + device->vga_db - NOMINAL_GAIN_DB[HL_SIM_RX];
    int tx_db = device->amp_db + device->tx_vga_db - NOMINAL_GAIN_DB[HL_SIM_TX];
    set_quantity(device->sim, HL_SIM_OVERALL_GAIN_DB, HL_SIM_RX, hl_clamp(rx_db, -30, 60));
    set_quantity(device->sim, HL_SIM_OVERALL_GAIN_DB, HL_SIM_TX, hl_clamp(tx_db, -60, 30));
    return SUCCESS;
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

/* Samples that no transfer was ready for are lost without a sign. */
static void receive(hackrf_device *device)
{
    hl_sim_activate(device->sim, HL_SIM_RX, (hl_sim_stamp){0}, 0);
    for (int64_t done = 0; device->streaming;) {
        int64_t number = done / TRANSFER_SAMPLES, offset = done % TRANSFER_SAMPLES;
        void *buffer = device->buffers[number % TRANSFERS] + 2 * offset;
        hl_sim_stamp stamp = {0};
        int count = hl_sim_read(device->sim, &buffer, (size_t)(TRANSFER_SAMPLES - offset), &stamp,
                                TIMEOUT_US);
        done += hl_max(count, 0);
        if (done / TRANSFER_SAMPLES > number)
            call_back(device, number);
    }
    hl_sim_deactivate(device->sim, HL_SIM_RX);
}

/* Gives the channel samples of one transfer, and returns how many it took. */
static int radiate(hackrf_device *device, long long start_ns, int64_t first, int64_t end)
{
    int64_t offset = first % TRANSFER_SAMPLES;
    int64_t count =
        end - first < TRANSFER_SAMPLES - offset ? end - first : TRANSFER_SAMPLES - offset;
    const void *buffer = device->buffers[first / TRANSFER_SAMPLES % TRANSFERS] + 2 * offset;
    double after_s = CHANNEL_DELAY_S + (double)first / device->rate_hz;
    hl_sim_stamp stamp = {SOAPY_SDR_HAS_TIME, start_ns + llround(after_s * 1e9)};
    return hl_max(hl_sim_write(device->sim, &buffer, (size_t)count, &stamp, TIMEOUT_US), 0);
}

/* Stopping loses the transfers in flight, and what the device's own buffer holds. */
static void transmit(hackrf_device *device)
{
    long long start_ns = hl_sim_hardware_time_ns(device->sim);
    for (int64_t done = 0; device->streaming;) {
        double elapsed_s = (double)(hl_sim_hardware_time_ns(device->sim) - start_ns) * 1e-9;
        int64_t played = (int64_t)(elapsed_s * device->rate_hz) - DEVICE_BUFFER_SAMPLES;
        if (played - done < DEVICE_BUFFER_SAMPLES / 4) {
            nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
            continue;
        }
        int64_t number = done / TRANSFER_SAMPLES;
        done += radiate(device, start_ns, done, played);
        if (done / TRANSFER_SAMPLES > number)
            call_back(device, number);
    }
}

static void *stream(void *argument)
{
    hackrf_device *device = argument;
    take_hardware_priority();
    (device->direction == HL_SIM_RX ? receive : transmit)(device);
    return NULL;
}

static int start(hackrf_device *device, int direction, hackrf_callback callback, void *context)
{
    if (device->has_thread)
        return BUSY;
    if (!device->stream_is_set_up[direction]) {
        hl_error error;
        if (!hl_sim_setup_stream(device->sim, direction, HL_SIM_CS8, (int[]){0}, 1, &error))
            return BAD_VALUE;
        if (direction == HL_SIM_TX)
            hl_sim_activate(device->sim, HL_SIM_TX, (hl_sim_stamp){0}, 0);
        device->stream_is_set_up[direction] = true;
    }
    device->direction = direction;
    device->callback = callback;
    device->context = context;
    device->streaming = true;
    /* The first transfers are filled in the caller's thread, before it can have queued anything. */
    for (int number = 0; direction == HL_SIM_TX && number < TRANSFERS; number++)
        call_back(device, number);
    device->has_thread = pthread_create(&device->thread, NULL, stream, device) == 0;
    return device->has_thread ? SUCCESS : BUSY;
}

static void log_run(hackrf_device *device)
{
    const char *path = getenv("HACKRF_STAND_IN_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (!log)
        return;
    if (device->direction == HL_SIM_TX)
        (void)fprintf(log, "transmit amp=%d vga=%d\n", device->amp_db, device->tx_vga_db);
    else
        (void)fprintf(log, "receive amp=%d lna=%d vga=%d\n", device->amp_db, device->lna_db,
                      device->vga_db);
    (void)fclose(log);
}

static int stop(hackrf_device *device)
{
    if (!device->has_thread)
        return STOPPED;
    device->streaming = false;
    pthread_join(device->thread, NULL);
    device->has_thread = false;
    log_run(device);
    /* The firmware turns the amplifier off whenever a stream stops. */
    return set_stage(device, &device->amp_db, 0, AMP_DB, AMP_DB);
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
    return getenv("HACKRF_STAND_IN") ? &one : &none;
}

void hackrf_device_list_free(hackrf_list *list)
{
    (void)list;
}

int hackrf_open_by_serial(const char *serial, hackrf_device **device)
{
    (void)serial;
    if (the_device.sim)
        return BUSY;
    memset(&the_device, 0, sizeof the_device);
    the_device.sim = open_virtual_radio("HACKRF_STAND_IN");
    *device = &the_device;
    return the_device.sim ? SUCCESS : NOT_FOUND;
}

int hackrf_device_list_open(hackrf_list *list, int index, hackrf_device **device)
{
    return index < list->count ? hackrf_open_by_serial(NULL, device) : BAD_VALUE;
}

int hackrf_close(hackrf_device *device)
{
    stop(device);
    hl_sim_close(device->sim);
    device->sim = NULL;
    return SUCCESS;
}

int hackrf_start_rx(hackrf_device *device, hackrf_callback callback, void *context)
{
    return start(device, HL_SIM_RX, callback, context);
}

int hackrf_start_tx(hackrf_device *device, hackrf_callback callback, void *context)
{
    return start(device, HL_SIM_TX, callback, context);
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

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, uint32_t width_hz)
{
    return set_both(device, HL_SIM_FILTER_HZ, width_hz);
}

int hackrf_set_sample_rate(hackrf_device *device, double rate_hz)
{
    if (set_both(device, HL_SIM_RATE_HZ, rate_hz) != SUCCESS)
        return BAD_VALUE;
    device->rate_hz = rate_hz;
    return set_both(device, HL_SIM_FILTER_HZ,
                    hackrf_compute_baseband_filter_bw((uint32_t)(0.75 * rate_hz)));
}

int hackrf_set_freq(hackrf_device *device, uint64_t frequency_hz)
{
    return set_both(device, HL_SIM_FREQUENCY_HZ, (double)frequency_hz);
}

int hackrf_set_amp_enable(hackrf_device *device, uint8_t on)
{
    return set_stage(device, &device->amp_db, on ? AMP_DB : 0, AMP_DB, AMP_DB);
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, &device->lna_db, db, 40, 8);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, &device->vga_db, db, 62, 2);
}

int hackrf_set_txvga_gain(hackrf_device *device, uint32_t db)
{
    return set_stage(device, &device->tx_vga_db, db, 47, 1);
}

/* Power on the antenna port can harm what is wired to it, so the modem must never ask for it. */
int hackrf_set_antenna_enable(hackrf_device *device, uint8_t on)
{
    (void)device;
    if (on)
        abort();
    return SUCCESS;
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
    return code == BAD_VALUE ? "invalid value" : "refused by the stand-in";
}
