/* The FPGA's packet stream, and the USB transfers that carry it. */
#ifndef TESTS_RADIO_DRIVERS_LIME_STREAM_H
#define TESTS_RADIO_DRIVERS_LIME_STREAM_H

#include "tests/radio/drivers/board.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { LIME_TRANSFERS = 16 };

typedef struct lime_stream lime_stream;

lime_stream *lime_stream_create(rig_board *board);
void lime_stream_destroy(lime_stream *stream);

/* One switch runs both directions and the sample counter. */
void lime_stream_start(lime_stream *stream, unsigned chain_mask, bool is_packed, double rate_hz);
void lime_stream_stop(lime_stream *stream);
bool lime_stream_is_running(const lime_stream *stream);
void lime_stream_clear_counter(lime_stream *stream);

/* Chains outside a direction's mask send nothing, or hear only noise. */
void lime_stream_set_live(lime_stream *stream, const unsigned live_masks[2]);

/* LimeSuite is starting its transmitting thread, so idle time counts from now. */
void lime_stream_expect_packets(lime_stream *stream);

/* These return a handle, or -1 if the board is unplugged or every transfer is in use. */
int lime_stream_begin_receiving(lime_stream *stream, void *buffer, size_t bytes);
int lime_stream_begin_sending(lime_stream *stream, const void *buffer, size_t bytes);

/* Returns whether the transfer is complete. */
bool lime_stream_wait(lime_stream *stream, rig_direction direction, int handle, double timeout_s);

/* Frees the handle, and returns the bytes moved. */
int lime_stream_finish(lime_stream *stream, rig_direction direction, int handle);

void lime_stream_abort(lime_stream *stream, rig_direction direction);

#ifdef __cplusplus
}
#endif

#endif
