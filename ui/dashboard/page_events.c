/* The event log, newest first. */
#include "ui/dashboard/view.h"

int ui_draw_event(const ui_event *event, ui_canvas canvas, int row)
{
    static const ui_style styles[] = {[UI_EVENT_PROGRESS] = UI_PLAIN,
                                      [UI_EVENT_SETBACK] = UI_BAD,
                                      [UI_EVENT_NOTICE] = UI_WARNING};
    int column = ui_draw_text(canvas, row, 0, UI_LABEL, "%7.1f s  ", event->air_time_s);
    return ui_draw_paragraph(canvas, row, column, styles[event->kind], event->text);
}

int ui_draw_events_page(const ui_view *view, ui_canvas canvas)
{
    ui_draw_heading(canvas, 0, " Air time  Event, newest first");
    if (!ui_event_at(view->events, 0))
        return ui_draw_paragraph(canvas, 1, 1, UI_FAINT, "Nothing has happened yet.");
    int row = 1;
    for (int age = 0; ui_event_at(view->events, age); age++)
        row = ui_draw_event(ui_event_at(view->events, age), canvas, row);
    return row;
}
