/* A sweep's results for people and for other programs. Errors of a stream are left to its owner. */
#ifndef UI_SWEEP_FORMATS_H
#define UI_SWEEP_FORMATS_H

#include <stdio.h>

#include "modem/lab/sweep/curves.h"

bool ui_sweep_write_table(const hl_sweep_results *results, FILE *stream, hl_error *error);
void ui_sweep_write_csv(const hl_sweep_results *results, FILE *stream);

/* Refuses a plot that this sweep cannot have. It needs no points yet. */
bool ui_sweep_check_plot(const hl_sweep_results *results, hl_plot_kind kind, hl_error *error);

/* Commands for gnuplot that draw an SVG on its standard output. */
bool ui_sweep_write_plot_script(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                                hl_error *error);

/* Both run gnuplot. `stream` must belong to a file, and have nothing waiting in its buffer. */
bool ui_gnuplot_check(hl_error *error);
bool ui_gnuplot_draw(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                     hl_error *error);

#endif
