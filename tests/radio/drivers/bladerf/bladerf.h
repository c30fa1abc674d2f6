/*
 * A bladeRF 2.0 micro beneath the real libbladeRF: its USB controller (FX3), its FPGA, and the
 * processor in the FPGA (NIOS) that drives the transceiver (RFIC). BLADERF_RIG plugs it in, and
 * rig:usb=2 puts it on a USB 2 port. It streams only messages that carry timestamps.
 *
 * Its log has these lines:
 *
 *     open, close
 *     rate HZ
 *     lo rx|tx HZ
 *     filter rx|tx HZ
 *     gain rx|tx CHAIN DB              the overall gain, as SoapySDR gives it
 *     agc CHAIN on|off
 *     start rx|tx chains=MASK          again for each chain that is added or removed
 *     stop rx|tx
 *     time reset                       the sample counter starts from 0
 *     time reads COUNT                 before "close": the USB round trips that read the counter
 *     temperature                      the sensor was read
 *     thread rx|tx policy=other|fifo|rr priority=N     a second after that thread began streaming
 *     overflow                         received samples were lost
 *     late                             a run of transmit messages came after their time: dropped
 *     overlap                          a run is stamped inside the message before: sent behind it
 *     untimed                          an unstamped message found the queue empty: sent at once
 *     hold                             a gap follows a sample that is not 0, which a DAC would hold
 */
#ifndef TESTS_RADIO_DRIVERS_BLADERF_H
#define TESTS_RADIO_DRIVERS_BLADERF_H

#include "tests/radio/drivers/board.h"

#pragma GCC visibility push(default)
#include <libusb.h>
#pragma GCC visibility pop

#include <stdatomic.h>

#define BLADE_VARIABLE "BLADERF_RIG"

/* A word is one sample of one chain. A message is a header and then interleaved words. */
enum { WORD_BYTES = 4, HEADER_BYTES = 16, STAMP_OFFSET_BYTES = 4, MAX_MESSAGE_BYTES = 2048 };
enum { FX3_MESSAGES = 22, NIOS_PACKET_BYTES = 16, DIRECTIONS = 2 };

typedef struct {
    rig_board *board; /* NULL until the interface is claimed */
    int message_bytes;
    _Atomic double rate_hz;
    atomic_uint streaming_mask[DIRECTIONS];
} blade_state;

extern blade_state blade;

static inline const char *blade_name_of(rig_direction direction)
{
    return direction == RIG_RX ? "rx" : "tx";
}

static inline int blade_message_words(void)
{
    return (blade.message_bytes - HEADER_BYTES) / WORD_BYTES;
}

static inline int blade_message_ticks(rig_direction direction)
{
    return blade_message_words() / (blade.streaming_mask[direction] == 3 ? 2 : 1);
}

/* control.c. A request returns the bytes that it gave, or a libusb error. */
int blade_open(void);
void blade_close(void);
int blade_vendor_request(uint8_t request, uint16_t value, uint16_t index, uint8_t *data,
                         uint16_t size);
void blade_answer_nios(uint8_t packet[NIOS_PACKET_BYTES]);

/* rfic.c. The address holds a command and a channel. `data` is read or written. */
void blade_rfic_reset(void);
bool blade_rfic_command(unsigned address, bool writes, uint64_t *data);
unsigned blade_rfic_enabled_mask(rig_direction direction);

/* transfers.c. These return libusb's codes. */
int blade_submit(struct libusb_transfer *transfer);
int blade_cancel(struct libusb_transfer *transfer);
void blade_handle_events(double timeout_s);
void blade_restart_stream(rig_direction direction, unsigned chain_mask);

/* tx_fifo.c, under the lock of the transfers. */
void blade_fifo_clear(void);
/* Returns the time from which the board has room for the message. */
int64_t blade_fifo_push(const uint8_t *bytes);
/* Puts on the cable the messages whose time is near. */
void blade_fifo_play(void);

#endif
