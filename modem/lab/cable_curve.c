#include "modem/lab/cable_curve.h"

#include "modem/config/table.h"
#include "modem/lab/sweep/variants.h"

#include <stdio.h>
#include <string.h>

static bool steps_gain(const hl_config *config)
{
    return hl_is_range(config->radio.tx_gain_range);
}

static hl_snr_range range_of(const hl_config *config)
{
    return steps_gain(config) ? config->radio.tx_gain_range : config->channel.snr_range;
}

bool hl_cable_curve_is_wanted(const hl_config *config)
{
    return hl_is_range(range_of(config));
}

static bool check(const hl_config *config, hl_error *error)
{
    if (steps_gain(config) && hl_is_range(config->channel.snr_range))
        return hl_refuse(error, "a curve steps one thing; give a range to --snr or to --tx-gain");
    if (*config->send_path || *config->receive_path || *config->record_path || *config->log_path)
        return hl_refuse(error,
                         "a curve is many runs of test traffic; drop --send, --receive, --log and "
                         "--record, or give one value in place of the range");
    if (hl_mcs_is_auto(config->air.mcs) || !config->air.schemes.count)
        return hl_refuse(error, "a curve is of one format; name the --mcs and the --scheme");
    hl_link_plan plan;
    return hl_link_plan_init(&plan, &config->air, HL_DOWNLINK, error);
}

static json_t *describe(const hl_config *config)
{
    json_t *settings = json_pack("{ssss}", "command", "loopback", "version", HL_VERSION);
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        char text[HL_TEXT_SIZE];
        hl_option_format(option, config, text);
        if (option->commands & HL_FOR_LOOPBACK && *text && hl_is_plain_text(text) &&
            !hl_option_is_left_open(option, config))
            json_object_set_new(settings, option->name, json_string(text));
    }
    return settings;
}

bool hl_cable_curve_prepare(const hl_config *config, hl_sweep_results *results, hl_error *error)
{
    *results = (hl_sweep_results){.shard.count = 1, .step_count = hl_snr_count(range_of(config))};
    /* As a varied key, it labels every format: the table, the JSON, the CSV and the plot. */
    const char *label = config->channel.emulate_antennas ? "antennas=emulated" : "";
    if (!check(config, error) ||
        !hl_study_parse(&results->study, label, config->sweep.targets, HL_METRIC_BLER, error))
        return false;
    results->settings = describe(config);
    return results->settings || hl_fail(error, "out of memory for a curve");
}

void hl_cable_curve_step(const hl_config *config, int step, hl_config *run_config)
{
    *run_config = *config;
    double value_db = hl_snr_at(range_of(config), step);
    run_config->radio.tx_gain_range = (hl_snr_range){0};
    if (steps_gain(config))
        run_config->radio.controls.tx.gain.overall_db = value_db;
    else
        run_config->channel.snr_range = (hl_snr_range){.from_db = value_db};
}

static void count_sinr(hl_transmission_counts *sums, const hl_transmission_summary *measured,
                       int streams)
{
    if (!isfinite(measured->sinr_db))
        return;
    sums->sent = (int64_t)measured->sent;
    for (int stream = 0; stream < streams; stream++) {
        double weight = 1000 * (double)measured->sent;
        sums->measured_millidb[stream] = llround(weight * measured->stream_sinr_db[stream]);
        sums->predicted_millidb[stream] =
            llround(weight * measured->predicted_stream_sinr_db[stream]);
    }
}

/* Some blocks are in flight when a run ends, so each rate is of those that have had their turn. */
static void count(hl_counts *counts, const hl_format *format, const hl_scheme_summary *scheme)
{
    hl_counts_start(counts, format);
    counts->compared_bits = 0; /* a live receiver counts no bit errors */
    counts->blocks = (int64_t)scheme->blocks;
    double blocks = (double)scheme->blocks, undecoded = 1;
    for (int number = 0; number < counts->transmission_count; number++) {
        const hl_transmission_summary *measured = &scheme->transmissions[number];
        hl_transmission_counts *sums = &counts->transmissions[number];
        int rows = hl_format_rows(format, &(hl_transmission){.number = (uint8_t)number});
        sums->rows = llround(undecoded * blocks * rows);
        double failed = measured->sent ? 1 - (double)measured->acked / (double)measured->sent : 1;
        undecoded = format->always_retransmit ? fmin(undecoded, failed) : undecoded * failed;
        sums->block_errors = llround(undecoded * blocks);
        count_sinr(sums, measured, counts->streams);
    }
}

bool hl_cable_curve_add(hl_sweep_results *results, const hl_config *config,
                        const hl_run_status *status, hl_error *error)
{
    hl_link_plan plan;
    if (!hl_link_plan_init(&plan, &config->air, HL_DOWNLINK, error))
        return false;
    const hl_direction_summary *sent = &status->link.downlink;
    double snr_db = steps_gain(config) ? round(100 * status->link.snr_db) / 100
                                       : hl_snr_at(range_of(config), results->finished_steps);
    for (int index = 0; isfinite(snr_db) && index < hl_min(plan.format_count, sent->scheme_count);
         index++) {
        const hl_format *format = &plan.formats[index];
        hl_sweep_point *point = hl_results_append(results, error);
        if (!point)
            return false;
        point->receiver = config->air.receivers.kinds[0];
        point->snr_db = snr_db;
        point->soft_buffer_bytes = (int)hl_receiver_memory_bytes(point->receiver, format);
        point->by_samples = true;
        memcpy(point->scheme, plan.names[index], sizeof point->scheme);
        count(&point->counts, format, &sent->schemes[index]);
    }
    results->finished_steps++;
    return true;
}
