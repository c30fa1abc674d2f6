#include "modem/lab/sweep/scenario.h"

#include "harq/ici_canceller.h"

enum { BURST_SUBFRAMES = 4 }; /* as in the downlink of a 5 ms frame */

#define DEFAULT_CARRIER_HZ 2.5e9
/* ICI under this share of the noise is added as noise, which errs by hundredths of a dB. */
#define WEAK_INTERFERENCE 0.1

static bool shape_burst(hl_scenario *scenario, hl_error *error)
{
    const hl_link_plan *link = &scenario->link;
    const hl_transmission longest = {.number = 1, .pairs_asked = true};
    for (int index = 0; index < link->format_count; index++)
        scenario->longest_block_rows =
            hl_max(scenario->longest_block_rows, hl_format_rows(&link->formats[index], &longest));
    int subframe_rows = hl_subframe_rows(&link->numerology);
    int subframes =
        hl_max(BURST_SUBFRAMES, hl_divide_up(scenario->longest_block_rows, subframe_rows));
    subframes += subframes % 2; /* for orders that take four symbols at a time */
    if (subframes > link->numerology.max_subframes)
        return hl_refuse(error, "a block does not fit in the longest burst of this profile; lower "
                                "--block-bits, or raise --profile or --mcs");
    scenario->burst_symbols = subframes * HL_SUBFRAME_SYMBOLS;
    scenario->burst_rows = subframes * subframe_rows;
    return true;
}

static bool study_channel(hl_scenario *scenario, hl_error *error)
{
    const hl_channel_spec *spec = &scenario->fading.spec;
    const hl_link_plan *link = &scenario->link;
    if (spec->kind == HL_CHANNEL_MATRIX &&
        (spec->matrix.columns != link->tx_antennas || spec->matrix.rows != link->rx_antennas))
        return hl_refuse(error, "the matrix is for other antennas than %dx%d; use --antennas %dx%d",
                         link->tx_antennas, link->rx_antennas, spec->matrix.columns,
                         spec->matrix.rows);
    hl_fading *fading = hl_fading_create(&scenario->fading, error);
    if (!fading)
        return false;
    hl_fading_shape shape = *hl_fading_shape_of(fading);
    hl_fading_destroy(fading);

    int prefix = link->numerology.prefix_samples;
    int spare = prefix - (int)ceil(shape.delay_s[shape.taps - 1] * link->numerology.sample_rate_hz);
    scenario->doppler_hz = shape.doppler_hz;
    /* The FFT window goes where synchronisation would put it, if it knew the delays. */
    scenario->backoff_samples = hl_max(spare * 3 / 8, prefix / 16);
    scenario->long_echoes = spare < scenario->backoff_samples;
    return true;
}

static bool plan_independent_fading(hl_scenario *scenario, hl_error *error)
{
    hl_channel_spec *spec = &scenario->fading.spec;
    if (scenario->csi != HL_CSI_IDEAL)
        return hl_refuse(error, "pilots say nothing of the other subcarriers on the channel iid; "
                                "add --csi ideal");
    if (spec->speed_kmh > 0 || spec->correlation != HL_CORRELATION_LOW)
        return hl_refuse(error, "all gains of the channel iid are independent; leave out --speed "
                                "and --correlation");
    if (hl_scenario_needs_samples(scenario, 0))
        return hl_refuse(error, "no samples can pass through the channel iid; leave out --domain "
                                "time, --ici-cancel, --linewidth and --pulse-duty");
    spec->kind = HL_CHANNEL_RAYLEIGH;
    scenario->fades_independently = true;
    return true;
}

bool hl_scenario_init(hl_scenario *scenario, const hl_config *config, hl_error *error)
{
    double carrier_hz = config->radio.frequency_hz;
    *scenario = (hl_scenario){
        .fading = {.spec = config->channel.spec,
                   .base_antennas = config->air.base_antennas,
                   .station_antennas = config->air.station_antennas,
                   .carrier_hz = isnan(carrier_hz) ? DEFAULT_CARRIER_HZ : carrier_hz,
                   .seed = config->seed,
                   .isa = config->isa},
        .csi = config->sweep.csi,
        .domain = config->sweep.domain,
        .answers = config->sweep.answers,
        .ici_cancel = config->air.ici_cancel,
        .linewidth_hz = config->sweep.linewidth_hz,
        .pulses = config->sweep.pulses,
        .max_iterations = config->air.max_iterations,
        .gap_s = config->sweep.gap_ms / 1000,
        .feedback_loss = config->air.feedback_loss,
        .feedback_error = config->air.feedback_error,
    };
    if (scenario->ici_cancel && scenario->domain == HL_DOMAIN_FREQUENCY)
        return hl_refuse(error, "--ici-cancel needs the leak between subcarriers itself, which "
                                "--domain frequency replaces by noise; leave --domain out");
    if (hl_scenario_has_flaws(scenario) && scenario->domain == HL_DOMAIN_FREQUENCY)
        return hl_refuse(error, "--linewidth and --pulse-duty act on samples, which --domain "
                                "frequency does not make; leave --domain out");
    if (scenario->fading.spec.kind == HL_CHANNEL_IID && !plan_independent_fading(scenario, error))
        return false;
    if (!hl_link_plan_init(&scenario->link, &config->air, HL_DOWNLINK, error))
        return false;
    scenario->receivers = config->air.receivers;
    scenario->curve_count = scenario->link.format_count * scenario->receivers.count;
    if (scenario->answers != HL_ANSWERS_NONE) {
        if (scenario->curve_count > 1)
            return hl_refuse(error, "--answers sends no blocks, so has no schemes or receivers to "
                                    "compare; leave out --scheme and --receiver");
        scenario->link.formats[0].max_transmissions = 1;
    }
    return shape_burst(scenario, error) && study_channel(scenario, error);
}

double hl_scenario_interference(const hl_scenario *scenario)
{
    return hl_ici_share(scenario->doppler_hz);
}

bool hl_scenario_needs_samples(const hl_scenario *scenario, double snr_db)
{
    if (scenario->domain != HL_DOMAIN_AUTO)
        return scenario->domain == HL_DOMAIN_TIME;
    return scenario->ici_cancel || scenario->long_echoes || hl_scenario_has_flaws(scenario) ||
           hl_scenario_interference(scenario) > WEAK_INTERFERENCE * hl_db_to_power(-snr_db);
}
