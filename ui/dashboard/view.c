#include "ui/dashboard/view.h"

#include <string.h>

static void draw_title(const ui_view *view, ui_canvas screen)
{
    const hl_request *request = view->request;
    const hl_run_status *status = &view->status;
    const char *role = request->config.role == HL_ROLE_BASE ? " base" : " station";
    char waveform[UI_LINE_SIZE];
    char time[UI_LINE_SIZE];
    ui_describe_waveform(&request->config, status, waveform);
    int time_width = snprintf(time, sizeof time, " %s%.1f s ", view->paused ? "PAUSED  " : "",
                              status->air_time_s);
    ui_draw_fill(screen, 0, UI_BANNER);
    int column =
        ui_draw_text(screen, 0, 0, UI_BANNER, " harqlink %s%s   %s", request->command->name,
                     request->command->tag == HL_FOR_LINK ? role : "", waveform);
    const ui_word frequency = ui_scaled(status->frequency_hz, "Hz");
    char schemes[HL_TEXT_SIZE];
    const char *const extras[] = {hl_air_format(&view->air, "scheme", schemes), frequency.text,
                                  status->radio,
                                  status->clock == HL_CLOCK_LOCKSTEP ? "lockstep" : ""};
    for (int i = 0; i < HL_COUNT(extras); i++)
        if (column + 2 + (int)strlen(extras[i]) <= screen.width - time_width)
            column = ui_draw_text(screen, 0, column, UI_BANNER, "  %s", extras[i]);
    ui_draw_text(screen, 0, screen.width - time_width, UI_BANNER, "%s", time);
}

static void draw_footer(const ui_view *view, ui_canvas screen, int hidden_rows)
{
    int row = screen.height - 1;
    int column = 0;
    ui_draw_fill(screen, row, UI_BANNER);
    for (int index = 0; ui_page_at(index); index++) {
        const ui_page *page = ui_page_at(index);
        column = ui_draw_text(screen, row, column, UI_VALUE, " %c", page->key);
        column = ui_draw_text(screen, row, column, index == view->page ? UI_HEADING : UI_BANNER,
                              "%s ", page->name);
    }
    char more[UI_LINE_SIZE] = "";
    int end = screen.width;
    if (hidden_rows > 0)
        end -= snprintf(more, sizeof more, " %d more: Down", hidden_rows);
    for (int index = 0; ui_key_at(index); index++) {
        const ui_key *key = ui_key_at(index);
        if (!key->name || column + 2 + (int)strlen(key->name) > end)
            continue;
        column = ui_draw_text(screen, row, column, UI_VALUE, " %c", key->label[0]);
        column = ui_draw_text(screen, row, column, UI_BANNER, "%s ", key->name);
    }
    ui_draw_text(screen, row, hl_max(end, column), UI_BANNER, "%s", more);
}

static void draw_too_small(ui_canvas screen)
{
    char text[UI_LINE_SIZE];
    (void)snprintf(text, sizeof text, "Terminal too small: %dx%d, needs %dx%d. q quits.",
                   screen.width, screen.height, UI_MIN_COLUMNS, UI_MIN_ROWS);
    ui_draw_paragraph(screen, 0, 0, UI_WARNING, text);
}

void ui_view_draw(ui_view *view, ui_canvas screen)
{
    if (screen.width < UI_MIN_COLUMNS || screen.height < UI_MIN_ROWS) {
        draw_too_small(screen);
        return;
    }
    draw_title(view, screen);
    ui_canvas body = screen;
    body.top = ui_draw_meters(view, screen);
    body.height = view->page_height = screen.height - body.top - 2;

    /* Drawn off the screen first, to learn how far the page can scroll. */
    const ui_page *page = ui_page_at(view->page);
    ui_canvas unseen = body;
    unseen.scroll = -screen.height;
    int overflow = hl_max(page->draw(view, unseen) - body.height, 0);
    body.scroll = view->scroll = hl_clamp(view->scroll, 0, overflow);
    page->draw(view, body);

    ui_canvas newest = {.top = screen.height - 2, .height = 1, .width = screen.width};
    if (ui_event_at(view->events, 0) && page->draw != ui_draw_events_page)
        ui_draw_event(ui_event_at(view->events, 0), newest, 0);
    draw_footer(view, screen, overflow - view->scroll);
}
