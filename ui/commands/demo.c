/* The demo command: a base and a station in one process, with defaults that show HARQ at work. */
#include "ui/commands/commands.h"
#include "ui/commands/live.h"

/* A link on which retransmissions plainly happen, and each raises the SINR. */
static const hl_preset PRESETS[] = {
    {"profile", "10"},    {"antennas", "2x2"},  {"scheme", "stc"},
    {"mcs", "16qam-1/2"}, {"channel", "veh-a"}, {"speed", "5"},
    {"snr", "5"},         {"ppm", "10"},        {NULL, NULL},
};

/* The default scheme, stc, needs two streams, so a single stream falls back to chase. */
static void settle(hl_request *request)
{
    hl_air_config *air = &request->config.air;
    int streams = air->streams ? air->streams : hl_min(air->base_antennas, air->station_antennas);
    if (streams == 1 && !hl_request_was_given(request, "scheme"))
        air->schemes = HL_ONLY_CHASE;
}

static bool run(const hl_request *request, hl_error *error)
{
    return ui_run_live(HL_RUN_DEMO, request, error);
}

const ui_command ui_demo_command = {
    .syntax = {.name = "demo", .tag = HL_FOR_DEMO, .presets = PRESETS, .settle = settle},
    .summary = "Two nodes over the virtual radio, in one process",
    .example = "--scheme chase,stc --snr 6",
    .run = run,
};
