/* The merge command: joins stored sweep results, and prints or plots them. */
#include "modem/lab/sweep/results_file.h"
#include "ui/commands/commands.h"
#include "ui/sweep/outputs.h"

static bool write_all(const hl_config *config, const hl_sweep_results *results, hl_error *error)
{
    char partial[PATH_MAX];
    const char *path = config->sweep.results_path;
    ui_sweep_outputs outputs;
    bool good = ui_sweep_outputs_open(&outputs, config, results, error) &&
                (!*path || ui_sweep_save(results, ui_sweep_place(results, path, partial), error)) &&
                ui_sweep_outputs_write(&outputs, results, error);
    ui_sweep_outputs_close(&outputs);
    return good;
}

static bool run(const hl_request *request, hl_error *error)
{
    hl_sweep_results results;
    bool good = hl_results_merge(&results, request->operands, request->operand_count, error) &&
                write_all(&request->config, &results, error);
    hl_results_release(&results);
    return good;
}

const ui_command ui_merge_command = {
    .syntax = {.name = "merge", .tag = HL_FOR_MERGE, .operand = "FILE...", .many_operands = true},
    .summary = "Join the shards of a sweep, or show and plot stored results again",
    .example = "--plot curves.svg shard-*.json",
    .run = run,
};
