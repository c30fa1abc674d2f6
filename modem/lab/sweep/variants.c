#include "modem/lab/sweep/variants.h"

#include <string.h>

#include "modem/config/table.h"
#include "modem/lab/sweep/sweep.h"
#include "phy/base/random.h"

/* These options change none of a sweep's figures. */
static const char *const incidental_options[] = {"workers", "isa", "json", "shard",
                                                 "results", "csv", "plot", "plot-of"};

/* These options hold for all variants, so --vary cannot name them. */
static const char *const common_options[] = {"snr",    "scheme", "receiver", "blocks",
                                             "target", "metric", "focus",    "vary"};

/* These are listed only when set, so that results from before they existed can be resumed. */
static const char *const later_options[] = {"linewidth",   "pulse-duty",   "pulse-length",
                                            "pulse-level", "pulse-timing", "air-version",
                                            "answers"};

static bool is_among(const hl_option *option, const char *const *names, int count)
{
    for (int index = 0; index < count; index++)
        if (!strcmp(option->name, names[index]))
            return true;
    return false;
}

static bool decides_numbers(const hl_option *option)
{
    return (option->commands & HL_FOR_SWEEP) &&
           !is_among(option, incidental_options, HL_COUNT(incidental_options));
}

static bool goes_without_saying(const hl_option *option, const char *text)
{
    if (!is_among(option, later_options, HL_COUNT(later_options)))
        return false;
    hl_config defaults;
    char usual[HL_TEXT_SIZE];
    hl_config_defaults(&defaults);
    hl_option_format(option, &defaults, usual);
    return !strcmp(text, usual);
}

static const hl_option *varied_option(const hl_study *study, int key)
{
    return hl_option_at(hl_option_find(study->keys[key].name, HL_FOR_SWEEP));
}

static bool apply_variant(hl_config *config, const hl_study *study, int variant, hl_error *error)
{
    for (int key = 0; key < study->key_count; key++) {
        const hl_option *option = varied_option(study, key);
        if (!option || !decides_numbers(option) ||
            is_among(option, common_options, HL_COUNT(common_options)))
            return hl_refuse(
                error,
                "--vary cannot change '%s'; name an option of the link or the channel, "
                "such as mcs or speed (--scheme, --receiver and --snr take lists of "
                "their own)",
                study->keys[key].name);
        if (!strcmp(option->name, "patterns") && !hl_lists_custom(&config->air.schemes))
            return hl_refuse(error,
                             "--vary patterns changes only the scheme custom; add it to --scheme");
        if (!hl_option_set(option, hl_variant_value(study, variant, key), NULL, config, error))
            return hl_refuse(error, "--vary %s: %s", option->name, error->text);
    }
    return true;
}

bool hl_variant_scenario(const hl_config *config, const hl_study *study, int variant,
                         hl_scenario *scenario, hl_error *error)
{
    hl_config varied = *config;
    if (!apply_variant(&varied, study, variant, error))
        return false;
    if (hl_scenario_init(scenario, &varied, error))
        return true;
    char label[HL_VARIANT_LABEL_SIZE];
    hl_variant_label(study, variant, study->key_count, label);
    return *label && hl_refuse(error, "with %s: %s", label, error->text);
}

static uint64_t mix_in(uint64_t hash, const float complex *values, int count)
{
    for (int index = 0; index < count; index++) {
        uint64_t bits = 0;
        memcpy(&bits, &values[index], sizeof bits);
        hash = hl_seed_derive(hash, bits);
    }
    return hash;
}

/* Hashes the matrices that came from files, since a file's name does not identify them. */
static uint64_t mix_in_matrices(uint64_t hash, const hl_scenario *scenario)
{
    const hl_codebook *codebook = &scenario->link.codebook;
    for (int row = 0; row < HL_MAX_ANTENNAS; row++) {
        hash = mix_in(hash, scenario->fading.spec.matrix.entry[row], HL_MAX_ANTENNAS);
        for (int index = 0; index < codebook->count; index++)
            hash = mix_in(hash, codebook->precoders[index].weight[row], HL_MAX_STREAMS);
    }
    return hash;
}

static bool rotates_labels(const hl_link_plan *link)
{
    for (const hl_format *format = link->formats; format < link->formats + link->format_count;
         format++)
        if (hl_format_has_two_labellings(format) && !format->old_labelling)
            return true;
    return false;
}

static json_t *describe(const hl_config *config, const hl_study *study, uint64_t matrix_hash,
                        bool rotates)
{
    json_t *settings = json_object();
    int failures = 0;
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        char text[HL_TEXT_SIZE];
        hl_option_format(option, config, text);
        /* A codebook's path differs from machine to machine. */
        bool is_path = !strcmp(option->name, "codebook") && !strncmp(text, "file:", 5);
        if (decides_numbers(option) && !goes_without_saying(option, text))
            failures += json_object_set_new(settings, option->name,
                                            json_string(is_path                  ? "file"
                                                        : hl_is_plain_text(text) ? text
                                                                                 : "?"));
    }
    for (int key = 0; key < study->key_count; key++)
        (void)json_object_del(settings, varied_option(study, key)->name);
    failures += json_object_set_new(settings, "matrices",
                                    json_sprintf("%016llx", (unsigned long long)matrix_hash));
    /* Results of version 1's labelling have the same options, and must not be merged with these. */
    if (rotates)
        failures += json_object_set_new(settings, "labelling", json_string("rotated"));
    failures += json_object_set_new(settings, "version", json_string(HL_VERSION));
    if (failures == 0)
        return settings;
    json_decref(settings);
    return NULL;
}

bool hl_sweep_prepare(const hl_config *config, hl_sweep_results *results, hl_error *error)
{
    const hl_sweep_config *sweep = &config->sweep;
    const hl_study *study = &results->study;
    *results = (hl_sweep_results){.shard = sweep->shard};
    if (!hl_study_parse(&results->study, sweep->vary, sweep->targets, sweep->metric, error))
        return false;
    uint64_t matrix_hash = 0;
    int curves = 0;
    bool rotates = false;
    for (int variant = 0; variant < study->variant_count; variant++) {
        hl_scenario scenario;
        if (!hl_variant_scenario(config, study, variant, &scenario, error))
            return false;
        matrix_hash = mix_in_matrices(matrix_hash, &scenario);
        rotates |= rotates_labels(&scenario.link);
        curves += scenario.curve_count;
    }
    int snr_count = hl_snr_count(sweep->snr);
    if (snr_count > HL_MAX_SWEEP_POINTS / hl_max(curves, 1))
        return hl_refuse(error,
                         "%d curves at %d SNRs are over the limit of %d points; split the sweep",
                         curves, snr_count, HL_MAX_SWEEP_POINTS);
    results->step_count = study->variant_count * snr_count;
    results->settings = describe(config, study, matrix_hash, rotates);
    return results->settings || hl_fail(error, "out of memory for a sweep");
}
