/* When a driver calibrates its chains, and when that goes wrong. */
#include <SoapySDR/Logger.h>

#include "radio/virtual/state.h"

static const double calibration_reach_hz = 100e6;
static const double least_clean_filter_hz = 10e6;

/* The AD9361 measures its carrier leakage with a tone that must pass the transmit filter. */
static void calibrate_through_filter(hl_sim_device *device)
{
    hl_sim_controls *controls = &device->controls[HL_SIM_TX];
    for (int chain = 0; chain < HL_MAX_ANTENNAS; chain++)
        controls->chain[chain].miscalibrated = controls->filter_hz < least_clean_filter_hz;
}

void hl_sim_calibrate_after_tuning(hl_sim_device *device, int direction)
{
    hl_sim_controls *controls = &device->controls[direction];
    if (direction != HL_SIM_TX || !hl_sim_has(device, HL_SIM_CALIBRATES_THROUGH_FILTER) ||
        fabs(controls->frequency_hz - controls->calibrated_at_hz) <= calibration_reach_hz)
        return;
    controls->calibrated_at_hz = controls->frequency_hz;
    calibrate_through_filter(device);
}

void hl_sim_calibrate_after_setup(hl_sim_device *device, int direction)
{
    const hl_sim_stream *stream = &device->streams[direction];
    for (int index = 0; index < stream->chain_count; index++)
        device->controls[direction].chain[stream->chains[index]].awaits_calibration = true;
    if (device->streams[HL_SIM_TX].open && hl_sim_has(device, HL_SIM_CALIBRATES_THROUGH_FILTER))
        calibrate_through_filter(device);
}

void hl_sim_calibrate_at_start(hl_sim_device *device, int direction,
                               int failures[HL_SIM_DIRECTIONS])
{
    /* Both directions are calibrated, and only the starting stream's skipCal prevents that. */
    hl_sim_quirks quirks = device->personality->quirks & ~device->streams[direction].cured_quirks;
    if (!(quirks & HL_SIM_CALIBRATES_AT_START))
        return;
    for (int side = 0; side < HL_SIM_DIRECTIONS; side++)
        for (int chain = 0; chain < device->options.chains; chain++) {
            hl_sim_controls *controls = &device->controls[side];
            if (!controls->chain[chain].awaits_calibration)
                continue;
            controls->chain[chain].awaits_calibration = false;
            controls->chain[chain].miscalibrated = device->options.calibration_fails;
            failures[side] += device->options.calibration_fails;
        }
    device->revision++;
}

/* Programs can detect a failure only by this log text, so it matches LimeSuite's exactly. */
void hl_sim_log_calibration(const int failures[HL_SIM_DIRECTIONS])
{
    for (int side = 0; side < HL_SIM_DIRECTIONS; side++)
        for (int failure = 0; failure < failures[side]; failure++)
            SoapySDR_logf(
                SOAPY_SDR_ERROR,
                "%s: MCU error 5 (Loopback signal weak: not connected/insufficient gain?)",
                side == HL_SIM_TX ? "Tx Calibration" : "Rx calibration");
}
