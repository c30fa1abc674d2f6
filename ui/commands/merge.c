/* The merge command: joins stored sweep results, and prints or plots them. */
#include "modem/lab/sweep/results_file.h"
#include "ui/commands/commands.h"
#include "ui/sweep/outputs.h"
#include "ui/base/files.h"

static bool check_inputs_kept(const hl_request *request, hl_error *error)
{
    const hl_sweep_config *sweep = &request->config.sweep;
    const char *const outputs[] = {sweep->results_path, sweep->csv_path, sweep->plot_path};
    for (int output = 0; output < HL_COUNT(outputs); output++)
        for (int input = 0; input < request->operand_count; input++)
            if (ui_same_file(outputs[output], request->operands[input]))
                return hl_refuse(error, "%s is both read and written; give the output a new name",
                                 outputs[output]);
    return true;
}

static bool write_all(const hl_config *config, const hl_sweep_results *results, hl_error *error)
{
    const char *path = config->sweep.results_path;
    ui_sweep_outputs outputs;
    bool good = ui_sweep_outputs_open(&outputs, config, results, error) &&
                (!*path || ui_sweep_save(results, path, error)) &&
                ui_sweep_outputs_write(&outputs, results, error);
    ui_sweep_outputs_close(&outputs);
    return good;
}

static bool run(const hl_request *request, hl_error *error)
{
    if (!check_inputs_kept(request, error))
        return false;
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
