/* Prints a run's status line and its final summary. */
#include "ui/status/summary.h"

#include "phy/base/append.h"
#include "ui/base/files.h"

#include <inttypes.h>
#include <string.h>

static ui_word brief_station(const hl_run_status *status, int index)
{
    const hl_station_status *station = &status->link.stations[index];
    if (!station->joined)
        return (ui_word){"away"};
    return ui_format("%.6s dB %.7s/%.7s", ui_fixed(station->snr_db, 0).text,
                     ui_fixed(ui_station_goodput_mbps(status, index, UI_DOWNLINK), 2).text,
                     ui_fixed(ui_station_goodput_mbps(status, index, UI_UPLINK), 2).text);
}

void ui_print_status_line(const hl_run_status *status, FILE *out)
{
    /* One write, so that the lines of two nodes on one terminal do not mingle. */
    char line[UI_LINE_SIZE];
    (void)snprintf(line, sizeof line,
                   "%7.1f s  %s  SNR %s dB  down %.2f up %.2f Mbit/s  load %s  missed %s",
                   status->air_time_s, ui_link_state(&status->link, "searching"),
                   ui_fixed(status->link.snr_db, 1).text, ui_goodput_mbps(status, UI_DOWNLINK),
                   ui_goodput_mbps(status, UI_UPLINK), ui_percent(status->realtime.load, 0).text,
                   ui_count(status->realtime.missed_deadlines).text);
    if (status->emulated_antennas)
        hl_append(line, UI_LINE_SIZE, "  emulated antennas");
    for (ui_transfer transfer = 0; transfer < UI_TRANSFER_COUNT; transfer++) {
        const hl_transfer_progress *progress = ui_transfer_of(status, transfer);
        if (progress->state != HL_TRANSFER_NONE)
            hl_append(line, UI_LINE_SIZE, "  %s %s", transfer == UI_SENDING ? "sent" : "received",
                      ui_transfer_amount(progress).text);
    }
    const hl_node_status *link = &status->link;
    if (link->station_count == 1 && *link->call_sign)
        hl_append(line, UI_LINE_SIZE, "  hearing %s", link->call_sign);
    if (link->taking_turns)
        hl_append(line, UI_LINE_SIZE, "  taking turns");
    for (int index = 0; link->station_count > 1 && index < link->station_count; index++)
        hl_append(line, UI_LINE_SIZE, "  #%d %s", link->stations[index].number,
                  brief_station(status, index).text);
    if (link->station_count == 1 && *link->stations[0].reason)
        hl_append(line, UI_LINE_SIZE, "  %s %s", link->stations[0].mcs, link->stations[0].scheme);
    if (status->traffic.packets.enabled)
        hl_append(line, UI_LINE_SIZE, "  packets %s out %s in %s dropped",
                  ui_count(status->traffic.packets.sent).text,
                  ui_count(status->traffic.packets.delivered).text,
                  ui_count(status->traffic.packets.dropped).text);
    if (status->traffic.auth.state != HL_AUTH_NO_KEY)
        hl_append(line, UI_LINE_SIZE, "  key %s", hl_auth_name(status->traffic.auth.state));
    (void)fprintf(out, "%s\n", line);
}

static void print_transmission(const hl_scheme_summary *scheme, int index, bool counted_by_sender,
                               FILE *out)
{
    const hl_transmission_summary *row = &scheme->transmissions[index];
    (void)fprintf(out, "  %2d %7" PRIu64 " %7" PRIu64 " %7" PRIu64 " %5s %6s %5s %5s %5s%s",
                  index + 1, row->sent, row->acked, row->nacked,
                  counted_by_sender ? ui_count(row->no_feedback).text : "-",
                  ui_percent(ui_share(row->acked, row->sent), 1).text,
                  ui_fixed(row->sinr_db, 1).text, ui_fixed(row->predicted_sinr_db, 1).text,
                  ui_signed(row->gain_db, 1).text, scheme->streams > 1 ? " " : "");
    for (int stream = 0; scheme->streams > 1 && stream < scheme->streams; stream++)
        (void)fprintf(out, " %4s", ui_fixed(row->stream_sinr_db[stream], 1).text);
    (void)fputc('\n', out);
}

static void print_direction(const hl_run_status *status, ui_direction which, FILE *out)
{
    const hl_direction_summary *direction = ui_direction_of(status, which);
    if (direction->scheme_count > 0)
        (void)fprintf(out, "\n%s: %.3f Mbit/s%s\n", ui_direction_name(which),
                      ui_goodput_mbps(status, which),
                      direction->counted_by_sender ? "" : ", as heard by the receiver");
    for (int i = 0; i < direction->scheme_count; i++) {
        const hl_scheme_summary *scheme = &direction->schemes[i];
        (void)fprintf(out, "  %s: %" PRIu64 " blocks, %" PRIu64 " delivered (%s)\n", scheme->name,
                      scheme->blocks, scheme->delivered,
                      ui_percent(ui_share(scheme->delivered, scheme->blocks), 2).text);
        (void)fprintf(out, "  %2s %7s %7s %7s %5s %6s %5s %5s %5s%s\n", "Tx", "Sent", "ACK", "NACK",
                      "No fb", "ACKed", "SINR", "Pred.", "Gain",
                      scheme->streams > 1 ? "  By stream" : "");
        for (int index = 0; index < scheme->transmission_count; index++)
            print_transmission(scheme, index, direction->counted_by_sender, out);
    }
}

static void print_stations(const hl_run_status *status, FILE *out)
{
    const hl_node_status *link = &status->link;
    if (link->station_count == 0)
        return;
    (void)fprintf(out, "\n%s\n", UI_STATION_UNITS);
    for (int index = -1; index < link->station_count; index++) {
        char row[UI_LINE_SIZE];
        ui_describe_station(status, index, row);
        (void)fprintf(out, "%s\n", row);
        if (index >= 0 && *link->stations[index].call_sign)
            (void)fprintf(out, "   call sign heard: %s\n", link->stations[index].call_sign);
        if (index >= 0 && *link->stations[index].reason)
            (void)fprintf(out, "   why: %s\n", link->stations[index].reason);
    }
}

static void print_traffic(const hl_run_status *status, FILE *out)
{
    char text[UI_LINE_SIZE];
    if (ui_describe_packets(status, text))
        (void)fprintf(out, "Packets    %s\n", text);
    if (ui_describe_auth(status, text))
        (void)fprintf(out, "Key        %s\n", text);
    if (status->traffic.warning)
        (void)fprintf(out, "Warning    %s\n", status->traffic.warning);
    if (status->traffic.notice)
        (void)fprintf(out, "Notice     %s\n", status->traffic.notice);
}

static void print_flaws(const hl_impairments *impairments, FILE *out)
{
    char text[UI_LINE_SIZE];
    if (!ui_describe_flaws(impairments, text))
        return;
    (void)fprintf(out,
                  "Signal     %s\n"
                  "           EVM %s, image rejection %s dB, phase noise %s deg, interference %s\n",
                  text, ui_percent(impairments->evm_percent / 100, 1).text,
                  ui_fixed(impairments->image_rejection_db, 0).text,
                  ui_fixed(impairments->phase_noise_deg, 1).text,
                  ui_percent(impairments->interference_share, 1).text);
}

static void print_counters(const hl_run_status *status, FILE *out)
{
    const hl_node_status *link = &status->link;
    const hl_realtime_status *realtime = &status->realtime;
    (void)fprintf(out, "\nLink       %s, SNR %s dB, carrier offset %s, clock offset %s ppm\n",
                  ui_link_state(link, "not locked"), ui_fixed(link->snr_db, 1).text,
                  ui_scaled(link->carrier_offset_hz, "Hz").text,
                  ui_signed(link->clock_offset_ppm, 1).text);
    (void)fprintf(out,
                  "           %" PRIu64 " resyncs, %" PRIu64 " maps lost, %" PRIu64
                  " corrupt blocks, round trip %s ms\n",
                  link->resyncs, link->maps_lost, hl_corrupt_blocks(status),
                  ui_fixed(link->round_trip_ms, 1).text);
    (void)fprintf(out, "           frames of %s ms, %s for the uplink%s%s\n",
                  ui_fixed(link->frame_ms, 1).text, ui_percent(link->uplink_share, 0).text,
                  status->uplink_frequency_hz > 0 ? " on its own carrier" : "",
                  link->taking_turns ? ", taking turns" : "");
    if (!isnan(link->distance_km))
        (void)fprintf(out, "           distance %s km, with the radios' own delay\n",
                      ui_fixed(link->distance_km, 1).text);
    print_flaws(&link->impairments, out);
    (void)fprintf(out,
                  "Real time  %" PRIu64 " frames, %" PRIu64 " of %" PRIu64
                  " deadlines missed, %" PRIu64 " overflows, %" PRIu64 " late bursts\n",
                  realtime->frames, realtime->missed_deadlines, realtime->deadlines,
                  realtime->overflows, realtime->late_bursts);
    if (!isnan(realtime->load))
        (void)fprintf(out, "           load %s, latency %s ms (median), %s ms (99%%)\n",
                      ui_percent(realtime->load, 0).text,
                      ui_fixed(realtime->latency_median_ms, 2).text,
                      ui_fixed(realtime->latency_p99_ms, 2).text);
    for (ui_transfer transfer = 0; transfer < UI_TRANSFER_COUNT; transfer++) {
        const hl_transfer_progress *progress = ui_transfer_of(status, transfer);
        if (progress->state == HL_TRANSFER_NONE)
            continue;
        (void)fprintf(out, "%-10s %s, %" PRIu64 " bytes", ui_transfer_name(transfer),
                      hl_transfer_state_name(progress->state), progress->done_bytes);
        if (progress->resumed_bytes > 0)
            (void)fprintf(out, ", resumed after the first %" PRIu64, progress->resumed_bytes);
        (void)fputc('\n', out);
    }
}

bool ui_print_summary(const hl_request *request, const hl_run_status *status, bool succeeded,
                      FILE *out, hl_error *error)
{
    if (request->config.json) {
        json_t *summary = hl_summary_json(request, status, succeeded ? NULL : error);
        return hl_json_print(summary, out, succeeded ? error : NULL) && succeeded;
    }
    char waveform[UI_LINE_SIZE];
    ui_describe_waveform(&request->config, status, waveform);
    (void)fprintf(out, "harqlink %s: %.2f s of %s\nSINR, its prediction and the gain are in dB.\n",
                  request->command->name, status->air_time_s, waveform);
    if (status->emulated_antennas)
        (void)fputs("The antennas are emulated: they take turns on one RF chain.\n", out);
    if (status->counted_from_s > 0)
        (void)fprintf(out, "The link's counts begin at %.2f s.\n", status->counted_from_s);
    for (ui_direction direction = 0; direction < UI_DIRECTION_COUNT; direction++)
        print_direction(status, direction, out);
    print_stations(status, out);
    print_counters(status, out);
    print_traffic(status, out);
    return succeeded;
}

FILE *ui_summary_stream(const hl_config *config, hl_error *error)
{
    if (!ui_names_stream(config->receive_path, fileno(stdout)))
        return stdout;
    if (config->json)
        hl_refuse(error, "the received file and --json cannot share standard output; give "
                         "--receive a file name, or leave out --json");
    return config->json ? NULL : stderr;
}
