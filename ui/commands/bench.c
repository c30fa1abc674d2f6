/* The bench command: speeds and their targets, as a table or as JSON. */
#include "modem/lab/bench/bench.h"
#include "ui/commands/commands.h"
#include "ui/base/json.h"

enum { SCHEMA = 1 };

#define ROW_FORMAT "%-24s %8s %9s %6s %6s"

static void print_result(void *context, const hl_bench_result *result)
{
    const char **isa_name = context; /* NULL once the heading is out */
    if (*isa_name)
        (void)printf("One thread, CPU time, %s kernels\n\n" ROW_FORMAT "  Target\n", *isa_name,
                     "Name", "Mbit/s", "Real time", "SNR dB", "Failed");
    *isa_name = NULL;
    (void)printf(ROW_FORMAT, result->name, ui_fixed(result->mbps, 1).text,
                 ui_fixed(result->realtime_factor, 2).text, ui_fixed(result->snr_db, 1).text,
                 ui_percent(result->first_failure_share, 1).text);
    if (!isnan(result->least_peer_ratio))
        (void)printf("  %g x liquid: %s (%.1f)", result->least_peer_ratio,
                     hl_bench_meets_target(result) ? "met" : "missed", result->peer_ratio);
    (void)putchar('\n');
    (void)fflush(stdout);
}

/* The target, and what it comes to in the other two figures on this machine. */
static json_t *target_json(const hl_bench_result *result)
{
    if (isnan(result->least_peer_ratio))
        return json_null();
    double share = result->least_peer_ratio / result->peer_ratio;
    return json_pack("{sfsososb}", "peer_ratio", result->least_peer_ratio, "mbps",
                     hl_json_number(share * result->mbps), "realtime_factor",
                     hl_json_number(share * result->realtime_factor), "met",
                     hl_bench_meets_target(result));
}

static void append_result(void *results, const hl_bench_result *result)
{
    json_array_append_new(results, json_pack("{sssosososososo}", "name", result->name, "mbps",
                                             hl_json_number(result->mbps), "realtime_factor",
                                             hl_json_number(result->realtime_factor), "peer_ratio",
                                             hl_json_number(result->peer_ratio), "snr_db",
                                             hl_json_number(result->snr_db), "first_failure_share",
                                             hl_json_number(result->first_failure_share), "target",
                                             target_json(result)));
}

static bool run(const hl_request *request, hl_error *error)
{
    const hl_config *config = &request->config;
    const char *isa_name = hl_isa_name(config->isa);
    hl_bench_settings settings = {config->isa, config->seed, config->bench_only, 1};
    if (!config->json)
        return hl_bench_run(&settings, print_result, &isa_name, error);

    json_t *results = json_array();
    if (!hl_bench_run(&settings, append_result, results, error)) {
        json_decref(results);
        return false;
    }
    return hl_json_print(json_pack("{sissssssso}", "schema", SCHEMA, "version", HL_VERSION,
                                   "command", "bench", "isa", isa_name, "results", results),
                         stdout, error);
}

const ui_command ui_bench_command = {
    .syntax = {.name = "bench", .tag = HL_FOR_BENCH},
    .summary = "Measure the speed of the receiver, the transmitter and each kernel",
    .example = "--only 'rx-*' --isa c",
    .run = run,
};
