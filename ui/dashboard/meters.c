/* The lines of figures: those at the top of every page, and the Signal page's own. */
#include "ui/dashboard/view.h"

#include <string.h>

enum { NAME_WIDTH = 9, MIN_BAR_WIDTH = 10 };

typedef struct {
    ui_canvas canvas;
    int row, column;
} pen;

static pen start_line(ui_canvas canvas, int row, const char *name)
{
    ui_draw_text(canvas, row, 0, UI_LABEL, "%s", name);
    return (pen){canvas, row, NAME_WIDTH};
}

/* A figure that does not fit is left out, so each line puts its important figures first. */
static void add_figure(pen *at, const char *label, ui_style style, ui_word value, const char *unit)
{
    if (at->column + (int)(strlen(label) + strlen(value.text) + strlen(unit)) > at->canvas.width)
        return;
    bool known = strcmp(value.text, "-") != 0;
    int column = ui_draw_text(at->canvas, at->row, at->column, UI_LABEL, "%s", label);
    column = ui_draw_text(at->canvas, at->row, column, known ? style : UI_FAINT, "%s", value.text);
    at->column = ui_draw_text(at->canvas, at->row, column, UI_PLAIN, "%s", known ? unit : "") + 2;
}

static void add_fault_count(pen *at, const char *label, uint64_t count)
{
    add_figure(at, label, count ? UI_BAD : UI_VALUE, ui_count(count), "");
}

static void add_bar(pen *at, ui_style style, double share)
{
    int width = hl_max(MIN_BAR_WIDTH, at->canvas.width / 8);
    ui_draw_bar(at->canvas, at->row, at->column, width, style, share);
    at->column += width + 1;
}

static void draw_link(const hl_node_status *link, pen at)
{
    add_figure(&at, "", link->locked || link->broadcasting ? UI_GOOD : UI_BAD,
               ui_format("%s", ui_link_state(link, "searching")), "");
    if (*link->call_sign)
        add_figure(&at, "", UI_VALUE, ui_format("%s", link->call_sign), "");
    if (link->taking_turns)
        add_figure(&at, "", UI_WARNING, (ui_word){"in turns"}, "");
    ui_style style = link->locked ? UI_VALUE : UI_FAINT; /* stale without lock */
    add_figure(&at, "SNR ", style, ui_fixed(link->snr_db, 1), " dB");
    add_figure(&at, "carrier ", style, ui_signed(link->carrier_offset_hz / 1e3, 2), " kHz");
    add_figure(&at, "clock ", style, ui_signed(link->clock_offset_ppm, 1), " ppm");
    add_figure(&at, "Doppler ", style, ui_fixed(link->doppler_hz, 0), " Hz");
    add_figure(&at, "frame ", UI_VALUE, ui_fixed(link->frame_ms, 1), " ms");
    add_figure(&at, "uplink ", UI_VALUE, ui_percent(link->uplink_share, 0), "");
    add_figure(&at, "maps lost ", UI_VALUE, ui_count(link->maps_lost), "");
    if (!isnan(link->distance_km))
        add_figure(&at, "distance ", style, ui_fixed(link->distance_km, 1), " km");
}

int ui_draw_impairments(const hl_node_status *link, ui_canvas canvas, int row)
{
    const hl_impairments *flaws = &link->impairments;
    ui_style style = link->locked ? UI_VALUE : UI_FAINT;
    pen at = {canvas, row++, 0};
    add_figure(&at, "EVM ", style, ui_fixed(flaws->evm_percent, 1), "%");
    add_figure(&at, "image rejection ", flaws->limit == HL_LIMIT_IMAGE ? UI_BAD : style,
               ui_fixed(flaws->image_rejection_db, 0), " dB");
    add_figure(&at, "phase noise ", flaws->limit == HL_LIMIT_PHASE_NOISE ? UI_BAD : style,
               ui_fixed(flaws->phase_noise_deg, 1), " deg");
    add_figure(&at, "interference ", flaws->limit == HL_LIMIT_INTERFERENCE ? UI_BAD : style,
               ui_percent(flaws->interference_share, 1), "");
    char text[UI_LINE_SIZE];
    return ui_describe_flaws(flaws, text) ? ui_draw_paragraph(canvas, row, 0, UI_WARNING, text)
                                          : row;
}

static void draw_goodput(const hl_run_status *status, pen at)
{
    add_figure(&at, "down ", UI_VALUE, ui_fixed(ui_goodput_mbps(status, UI_DOWNLINK), 2), "");
    add_figure(&at, "up ", UI_VALUE, ui_fixed(ui_goodput_mbps(status, UI_UPLINK), 2), " Mbit/s");
    if (status->link.station_count > 1)
        add_figure(&at, "stations ", UI_VALUE, ui_fixed(ui_joined_stations(status), 0), "");
    add_fault_count(&at, "corrupt ", hl_corrupt_blocks(status));
    add_fault_count(&at, "resyncs ", status->link.resyncs);
    add_figure(&at, "round trip ", UI_VALUE, ui_fixed(status->link.round_trip_ms, 0), " ms");
    if (status->counted_from_s > 0)
        add_figure(&at, "counted from ", UI_VALUE, ui_fixed(status->counted_from_s, 1), " s");
}

static void draw_load(const hl_run_status *status, pen at)
{
    const hl_realtime_status *realtime = &status->realtime;
    double cores = fmax(1, ceil(realtime->load));
    double missed = ui_share(realtime->missed_deadlines, realtime->deadlines);
    add_bar(&at, missed > 0.01 ? UI_BAD : UI_GOOD, realtime->load / cores);
    add_figure(&at, "", UI_VALUE, ui_percent(realtime->load, 0), "");
    add_fault_count(&at, "missed ", realtime->missed_deadlines);
    at.column--;
    add_figure(&at, "", UI_PLAIN, ui_percent(missed, 2), "");
    if (status->link.row_share < 1)
        add_figure(&at, "fill ", UI_WARNING, ui_percent(status->link.row_share, 0), "");
    add_fault_count(&at, "late ", realtime->late_bursts);
    add_fault_count(&at, "overflows ", realtime->overflows);
    add_fault_count(&at, "shed ", status->link.shed_blocks);
    add_figure(&at, "latency ", UI_VALUE, ui_fixed(realtime->latency_median_ms, 2), " ms");
    add_figure(&at, "99% ", UI_VALUE, ui_fixed(realtime->latency_p99_ms, 2), " ms");
    add_figure(&at, "lead ", UI_VALUE, ui_fixed(realtime->lead_ms, 1), " ms");
}

static void draw_transfer(const hl_transfer_progress *progress, pen at)
{
    double share = ui_share(progress->done_bytes,
                            progress->total_bytes > 0 ? (uint64_t)progress->total_bytes : 0);
    if (progress->state == HL_TRANSFER_DONE)
        share = 1;
    ui_style style = progress->state == HL_TRANSFER_FAILED ? UI_BAD : UI_GOOD;
    add_bar(&at, style, share);
    add_figure(&at, "", UI_VALUE, ui_percent(share, 0), "");
    add_figure(&at, "", UI_VALUE, ui_transfer_amount(progress), "");
    ui_draw_text(at.canvas, at.row, at.column, style, "%s",
                 hl_transfer_state_name(progress->state));
}

static void draw_sentence(pen at, ui_style style, const char *text)
{
    ui_draw_text(at.canvas, at.row, at.column, style, "%s", text);
}

int ui_draw_meters(const ui_view *view, ui_canvas canvas)
{
    const hl_run_status *status = &view->status;
    int row = 1;
    draw_link(&status->link, start_line(canvas, row++, "Link"));
    draw_goodput(status, start_line(canvas, row++, "Goodput"));
    draw_load(status, start_line(canvas, row++, "Load"));
    for (ui_transfer transfer = 0; transfer < UI_TRANSFER_COUNT; transfer++) {
        const hl_transfer_progress *progress = ui_transfer_of(status, transfer);
        if (progress->state != HL_TRANSFER_NONE)
            draw_transfer(progress, start_line(canvas, row++, ui_transfer_name(transfer)));
    }
    char text[UI_LINE_SIZE];
    if (ui_describe_packets(status, text))
        draw_sentence(start_line(canvas, row++, "Packets"), UI_PLAIN, text);
    if (ui_describe_auth(status, text))
        draw_sentence(start_line(canvas, row++, "Key"),
                      status->traffic.auth.state == HL_AUTH_PROVEN ? UI_GOOD : UI_BAD, text);
    return row;
}
