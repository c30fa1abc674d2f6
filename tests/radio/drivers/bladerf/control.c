/* Answers the FX3's vendor requests and the NIOS's packets, and keeps the FPGA's registers. */
#include "tests/radio/drivers/bladerf/bladerf.h"

#include <string.h>

enum {
    ASK_FPGA_LOADED = 1,
    SWITCH_RX = 4,
    SWITCH_TX = 5,
    ASK_READY = 6,
    ASK_FLASH_ID = 7,
    ASK_FPGA_SOURCE = 8,
    READ_CALIBRATION = 110,
    ASK_LOOPBACK = 114,
};
enum { WINBOND_32_MBIT_ID = 0xef15, CALIBRATION_BYTES = 256, TIMESTAMPS_ON = 1 << 16 };

/* The first byte of a packet gives its layout, named here by the bits of address and of data. */
enum {
    PACKET_8X16 = 'B',
    PACKET_8X32 = 'C',
    PACKET_8X64 = 'D',
    PACKET_16X64 = 'E',
    PACKET_LEGACY = 'N',
    PACKET_RETUNE = 'U',
};
enum { TARGET_AT = 1, FLAGS_AT = 2, ADDRESS_AT = 4, DATA_AT = 5, WIDE_DATA_AT = 6 };
enum { RETUNE_FLAGS_AT = 9, LEGACY_ADDRESS_AT = 2, LEGACY_DATA_AT = 3, LEGACY_MINOR_VERSION = 13 };
enum { WRITES = 1, SUCCEEDED = 2, FPGA_MINOR_VERSION = 14 };
enum { TARGET_CONTROL = 1, TARGET_FRONT_END = 3, TARGET_RFIC = 1, TARGETS = 8 };

blade_state blade;

static struct {
    bool switched_on[DIRECTIONS];
    uint32_t registers[TARGETS];
    long time_reads;
} fpga;

static bool is_on_usb2(void)
{
    char version[8];
    return rig_option(BLADE_VARIABLE, "usb", version, sizeof version) && version[0] == '2';
}

int blade_open(void)
{
    if (blade.board)
        return LIBUSB_ERROR_BUSY;
    rig_status status = rig_open(BLADE_VARIABLE, RIG_MAX_CHAINS, &blade.board);
    if (status != RIG_OK)
        return status == RIG_BUSY ? LIBUSB_ERROR_BUSY : LIBUSB_ERROR_NO_DEVICE;
    blade.message_bytes = is_on_usb2() ? MAX_MESSAGE_BYTES / 2 : MAX_MESSAGE_BYTES;
    memset(&fpga, 0, sizeof fpga);
    rig_log(blade.board, "open");
    blade_rfic_reset();
    return LIBUSB_SUCCESS;
}

void blade_close(void)
{
    blade_restart_stream(RIG_TX, 0);
    blade_restart_stream(RIG_RX, 0);
    rig_log(blade.board, "time reads %ld", fpga.time_reads);
    rig_log(blade.board, "close");
    rig_close(blade.board);
    blade.board = NULL;
}

/* Both directions' counters share one clock and one reset, so the rig keeps only one. */
static void reset_counter(void)
{
    rig_set_now_ticks(blade.board, 0);
    rig_log(blade.board, "time reset");
}

static void follow_enables(void)
{
    for (rig_direction direction = RIG_TX; direction <= RIG_RX; direction++)
        blade_restart_stream(direction,
                             fpga.switched_on[direction] ? blade_rfic_enabled_mask(direction) : 0);
}

static void switch_direction(rig_direction direction, bool on)
{
    /* The firmware resets the FPGA's logic whenever it finds both directions off. */
    if (!fpga.switched_on[RIG_RX] && !fpga.switched_on[RIG_TX])
        reset_counter();
    fpga.switched_on[direction] = on;
    follow_enables();
}

/* A field is its length, its name and value run together, and a CRC-16 of those. */
static uint8_t *put_calibration_field(uint8_t *at, const char *text)
{
    size_t length = strlen(text);
    unsigned crc = 0;
    for (size_t i = 0; i <= length; i++) {
        *at = i ? (uint8_t)text[i - 1] : (uint8_t)length;
        crc ^= (unsigned)*at++ << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
    }
    *at++ = (uint8_t)crc;
    *at++ = (uint8_t)(crc >> 8);
    return at;
}

static int read_calibration(uint16_t offset, uint8_t *data, uint16_t size)
{
    uint8_t page[CALIBRATION_BYTES];
    if (offset + size > CALIBRATION_BYTES)
        return LIBUSB_ERROR_PIPE;
    memset(page, 0xff, sizeof page);
    /* These give the FPGA's size and the crystal's trim. */
    put_calibration_field(put_calibration_field(page, "BA4"), "DAC8188");
    memcpy(data, page + offset, size);
    return size;
}

int blade_vendor_request(uint8_t request, uint16_t value, uint16_t index, uint8_t *data,
                         uint16_t size)
{
    int32_t answer = 0;
    if (request == READ_CALIBRATION)
        return read_calibration(index, data, size);
    if (size != sizeof answer)
        return LIBUSB_ERROR_PIPE;
    if (request == ASK_FPGA_LOADED || request == ASK_READY || request == ASK_FPGA_SOURCE)
        answer = 1;
    else if (request == ASK_FLASH_ID)
        answer = WINBOND_32_MBIT_ID;
    else if (request == SWITCH_RX || request == SWITCH_TX)
        switch_direction(request == SWITCH_RX ? RIG_RX : RIG_TX, value);
    else if (request != ASK_LOOPBACK)
        return LIBUSB_ERROR_PIPE;
    memcpy(data, &answer, sizeof answer);
    return size;
}

/* The register has a bit for each direction, and one for each chain. */
static uint32_t front_end_enables(void)
{
    unsigned rx = blade_rfic_enabled_mask(RIG_RX), tx = blade_rfic_enabled_mask(RIG_TX);
    return (rx ? 1U << 1 : 0) | (tx ? 1U << 2 : 0) | (rx & 1) << 15 | (tx & 1) << 16 |
           (rx >> 1) << 17 | (tx >> 1) << 18;
}

static void access_register(uint8_t *packet, void *contents, size_t size)
{
    if (packet[FLAGS_AT] & WRITES)
        memcpy(contents, packet + DATA_AT, size);
    else
        memcpy(packet + DATA_AT, contents, size);
}

static bool counter_runs(void)
{
    return fpga.registers[TARGET_CONTROL] & TIMESTAMPS_ON;
}

static bool access_rfic(uint8_t *packet)
{
    uint16_t address;
    uint64_t data;
    memcpy(&address, packet + ADDRESS_AT, sizeof address);
    memcpy(&data, packet + WIDE_DATA_AT, sizeof data);
    bool succeeded = blade_rfic_command(address, packet[FLAGS_AT] & WRITES, &data);
    memcpy(packet + WIDE_DATA_AT, &data, sizeof data);
    follow_enables();
    return succeeded;
}

static bool access_target(uint8_t *packet)
{
    unsigned target = packet[TARGET_AT];
    if (target >= TARGETS)
        return false;
    switch (packet[0]) {
    case PACKET_8X16:
        /* The power monitor and the crystal's trim read as 0, which is also the end of a reset. */
        memset(packet + DATA_AT, 0, sizeof(uint16_t));
        return true;
    case PACKET_8X32: {
        bool counter_ran = counter_runs();
        fpga.registers[TARGET_FRONT_END] = front_end_enables();
        access_register(packet, &fpga.registers[target], sizeof(uint32_t));
        if (counter_runs() && !counter_ran)
            reset_counter();
        return true;
    }
    case PACKET_8X64: {
        int64_t ticks = counter_runs() ? rig_now_ticks(blade.board) : 0;
        access_register(packet, &ticks, sizeof ticks);
        fpga.time_reads++;
        return true;
    }
    case PACKET_16X64:
        return target == TARGET_RFIC && access_rfic(packet);
    default:
        return false;
    }
}

void blade_answer_nios(uint8_t packet[NIOS_PACKET_BYTES])
{
    /* libbladeRF uses the legacy layout only to read the FPGA's version, a byte at a time. */
    if (packet[0] == PACKET_LEGACY)
        packet[LEGACY_DATA_AT] =
            packet[LEGACY_ADDRESS_AT] == LEGACY_MINOR_VERSION ? FPGA_MINOR_VERSION : 0;
    else if (packet[0] == PACKET_RETUNE)
        packet[RETUNE_FLAGS_AT] = SUCCEEDED;
    else if (access_target(packet))
        packet[FLAGS_AT] |= SUCCEEDED;
}
