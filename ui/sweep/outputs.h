/* The files that a sweep or a merge writes. Each takes its name only once it is whole. */
#ifndef UI_SWEEP_OUTPUTS_H
#define UI_SWEEP_OUTPUTS_H

#include "modem/lab/sweep/results.h"
#include "modem/traffic/io/output.h"

typedef struct {
    const hl_config *config;
    hl_output csv, plot;
} ui_sweep_outputs;

/* Checks the outputs before the sweep does any work. Close them even after a failure. */
bool ui_sweep_outputs_open(ui_sweep_outputs *outputs, const hl_config *config,
                           const hl_sweep_results *results, hl_error *error);
void ui_sweep_outputs_close(ui_sweep_outputs *outputs);

/* Prints the table or the JSON, and writes the CSV and the plot. One failure stops none of them. */
bool ui_sweep_outputs_write(ui_sweep_outputs *outputs, const hl_sweep_results *results,
                            hl_error *error);

bool ui_sweep_save(const hl_sweep_results *results, const char *path, hl_error *error);

/* `path` for finished results. Others go to a name beside it, which is announced. */
const char *ui_sweep_place(const hl_sweep_results *results, const char *path,
                           char partial[PATH_MAX]);

#endif
