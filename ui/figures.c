#include "ui/figures.h"

const hl_direction_summary *ui_direction_of(const hl_run_status *status, ui_direction direction)
{
    return direction == UI_DOWNLINK ? &status->link.downlink : &status->link.uplink;
}

const char *ui_direction_name(ui_direction direction)
{
    return direction == UI_DOWNLINK ? "Downlink" : "Uplink";
}

const hl_transfer_progress *ui_transfer_of(const hl_run_status *status, ui_transfer transfer)
{
    return transfer == UI_SENDING ? &status->traffic.sending : &status->traffic.receiving;
}

const char *ui_transfer_name(ui_transfer transfer)
{
    return transfer == UI_SENDING ? "Send" : "Receive";
}

const char *ui_transfer_state_name(hl_transfer_state state)
{
    static const char *const names[] = {[HL_TRANSFER_NONE] = "none",
                                        [HL_TRANSFER_WAITING] = "waiting",
                                        [HL_TRANSFER_RUNNING] = "running",
                                        [HL_TRANSFER_DONE] = "done",
                                        [HL_TRANSFER_FAILED] = "failed"};
    return names[state];
}

ui_word ui_transfer_amount(const hl_transfer_progress *progress)
{
    ui_word amount = ui_scaled((double)progress->done_bytes, "B");
    if (progress->total_bytes < 0)
        return amount;
    ui_word both;
    (void)snprintf(both.text, sizeof both.text, "%.12s of %.12s", amount.text,
                   ui_scaled((double)progress->total_bytes, "B").text);
    return both;
}

double ui_goodput_mbps(const hl_run_status *status, ui_direction direction)
{
    double bits = (double)ui_direction_of(status, direction)->delivered_bits;
    return status->air_time_s > 0 ? bits / status->air_time_s / 1e6 : 0;
}

uint64_t ui_corrupt_blocks(const hl_run_status *status)
{
    return status->link.downlink.corrupt_blocks + status->link.uplink.corrupt_blocks;
}

void ui_describe_waveform(const hl_config *config, const hl_run_status *status,
                          char text[UI_LINE_SIZE])
{
    const hl_node_shape *shape = &status->shape;
    (void)snprintf(text, UI_LINE_SIZE, "%g MHz %dx%d %s, %d bits, %s", config->air.profile_mhz,
                   config->air.base_antennas, config->air.station_antennas, shape->mcs,
                   shape->block_bits, shape->receiver);
}
