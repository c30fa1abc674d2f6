/* Records what a node receives, with its bursts annotated and the settings that a replay needs. */
#ifndef HL_MODEM_LINK_RECORDING_RECORDER_H
#define HL_MODEM_LINK_RECORDING_RECORDER_H

#include "modem/mac/node.h"
#include "radio/radio.h"

/* The options that a recording keeps, and the only ones that it may set. NULL past the last. */
const char *hl_recorded_option_name(int index);

typedef struct {
    const hl_config *config;
    hl_node *node; /* it must outlive the recorder */
    hl_role role;
    const hl_radio_info *radio;
    double frequency_hz;
    hl_notices *notices;
} hl_recorder_settings;

typedef struct hl_recorder hl_recorder;

hl_recorder *hl_recorder_open(const hl_recorder_settings *settings, hl_error *error);
bool hl_recorder_close(hl_recorder *recorder, hl_error *error); /* as hl_recording_close */

/* In place of hl_node_receive. */
void hl_recorder_receive(hl_recorder *recorder, const float complex *const *samples, int count,
                         int64_t time_samples, hl_effort effort);

#endif
