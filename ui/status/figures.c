#include "ui/status/figures.h"

#include "phy/base/append.h"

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

ui_word ui_transfer_amount(const hl_transfer_progress *progress)
{
    ui_word amount = ui_scaled((double)progress->done_bytes, "B");
    if (progress->total_bytes < 0)
        return amount;
    return ui_format("%.12s of %.12s", amount.text,
                     ui_scaled((double)progress->total_bytes, "B").text);
}

double ui_goodput_mbps(const hl_run_status *status, ui_direction direction)
{
    return hl_run_rate_mbps(status, ui_direction_of(status, direction)->delivered_bits);
}

double ui_station_goodput_mbps(const hl_run_status *status, int index, ui_direction direction)
{
    const hl_station_status *station = &status->link.stations[index];
    return hl_run_rate_mbps(status, direction == UI_DOWNLINK ? station->downlink_bits
                                                             : station->uplink_bits);
}

int ui_joined_stations(const hl_run_status *status)
{
    int count = 0;
    for (int index = 0; index < status->link.station_count; index++)
        count += status->link.stations[index].joined;
    return count;
}

void ui_describe_waveform(const hl_config *config, const hl_run_status *status,
                          char text[UI_LINE_SIZE])
{
    const hl_node_shape *shape = &status->shape;
    (void)snprintf(text, UI_LINE_SIZE, "%g MHz %dx%d%s %s, %d bits, %s", config->air.profile_mhz,
                   config->air.base_antennas, config->air.station_antennas,
                   status->emulated_antennas ? " emulated" : "", shape->mcs, shape->block_bits,
                   hl_receiver_name(shape->receiver));
}

const char *ui_link_state(const hl_node_status *link, const char *unlocked)
{
    return link->broadcasting ? "sending one way" : link->locked ? "locked" : unlocked;
}

void ui_describe_station(const hl_run_status *status, int index, char text[UI_LINE_SIZE])
{
#define STATION_COLUMNS "%2s %-6s %5s %6s %6s %5s %6s %5s %4s %6s %s"
    if (index < 0) {
        (void)snprintf(text, UI_LINE_SIZE, STATION_COLUMNS, "St", "State", "SNR", "Down", "Up",
                       "Adv", "Trim", "Back", "Strm", "Offset", "MCS, scheme");
        return;
    }
    const hl_station_status *station = &status->link.stations[index];
    char format[UI_LINE_SIZE / 2];
    (void)snprintf(format, sizeof format, "%s %s", station->mcs, station->scheme);
    (void)snprintf(text, UI_LINE_SIZE, STATION_COLUMNS, ui_fixed(station->number, 0).text,
                   station->joined ? "joined" : "away", ui_fixed(station->snr_db, 1).text,
                   ui_fixed(ui_station_goodput_mbps(status, index, UI_DOWNLINK), 2).text,
                   ui_fixed(ui_station_goodput_mbps(status, index, UI_UPLINK), 2).text,
                   ui_fixed(station->advance_us, 1).text, ui_signed(station->trim_hz, 0).text,
                   ui_fixed(station->backoff_db, 1).text, ui_fixed(station->streams, 0).text,
                   ui_signed(station->carrier_offset_hz / 1e3, 1).text, format);
}

bool ui_describe_packets(const hl_run_status *status, char text[UI_LINE_SIZE])
{
    const hl_packet_status *packets = &status->traffic.packets;
    (void)snprintf(text, UI_LINE_SIZE,
                   "%s out, %s in, %s dropped, %s queued (%s ms), %s gaps, %s undeliverable",
                   ui_count(packets->sent).text, ui_count(packets->delivered).text,
                   ui_count(packets->dropped).text, ui_count(packets->queued).text,
                   ui_fixed(1e3 * packets->queue_delay_s, 0).text, ui_count(packets->gaps).text,
                   ui_count(packets->undeliverable).text);
    return packets->enabled;
}

bool ui_describe_auth(const hl_run_status *status, char text[UI_LINE_SIZE])
{
    const hl_auth_status *auth = &status->traffic.auth;
    (void)snprintf(text, UI_LINE_SIZE, "%s, %s, %s sessions, %s forged and %s replayed blocks",
                   hl_auth_name(auth->state), auth->encrypted ? "encrypted" : "not encrypted",
                   ui_count(auth->sessions).text, ui_count(auth->forged_blocks).text,
                   ui_count(auth->replayed_blocks).text);
    return auth->state != HL_AUTH_NO_KEY;
}

bool ui_describe_flaws(const hl_impairments *impairments, char text[UI_LINE_SIZE])
{
    static const char *const limits[] = {[HL_LIMIT_NOISE] = "",
                                         [HL_LIMIT_IMAGE] = "The image limits the SINR.",
                                         [HL_LIMIT_PHASE_NOISE] = "Phase noise limits the SINR.",
                                         [HL_LIMIT_INTERFERENCE] = "Interference limits the SINR."};
    (void)snprintf(text, UI_LINE_SIZE, "%s", limits[impairments->limit]);
    if (impairments->iq_swapped)
        hl_append(text, UI_LINE_SIZE, "%sI and Q are exchanged, which is corrected.",
                  *text ? " " : "");
    return *text;
}
