/* Running gnuplot. */
#ifndef UI_SWEEP_GNUPLOT_H
#define UI_SWEEP_GNUPLOT_H

#include <stdio.h>

#include "modem/lab/sweep/results.h"

bool ui_gnuplot_check(hl_error *error);

/* `stream` must be a file's, with nothing waiting in its buffer. */
bool ui_gnuplot_draw(const hl_sweep_results *results, hl_plot_kind kind, FILE *stream,
                     hl_error *error);

#endif
