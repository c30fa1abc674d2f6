#include "modem/link/cable/cable.h"

#include "modem/config/table.h"
#include "modem/link/cable/emulator.h"

#include <stdlib.h>

struct hl_cable {
    hl_node *node;
    hl_node_shape radio_shape;
    hl_slicing slicing;
    int period_samples; /* on the radio's clock */
    int64_t next_frame; /* the first that has not been built */
    hl_emulator *emulator;
    float complex *sent[HL_MAX_ANTENNAS];
    /* NULL unless the antennas are emulated */
    float complex *marker;
    hl_joiner *joiner;
};

bool hl_cable_is_wanted(const hl_config *config)
{
    const hl_channel_config *channel = &config->channel;
    return channel->emulate_antennas || channel->kind_given || channel->speed_given ||
           channel->correlation_given || channel->snr_given;
}

static hl_emulator *create_emulator(const hl_node_shape *shape, const hl_config *config,
                                    double frequency_hz, hl_error *error)
{
    hl_emulator_settings settings = {.fading = {.spec = config->channel.spec,
                                                .base_antennas = shape->tx_antennas,
                                                .station_antennas = shape->rx_antennas,
                                                .carrier_hz = frequency_hz,
                                                .seed = config->seed,
                                                .isa = config->isa},
                                     .sample_rate_hz = shape->numerology.sample_rate_hz,
                                     .snr_db = config->channel.snr_given ? config->channel.snr_db
                                                                         : INFINITY};
    return hl_emulator_create(&settings, error);
}

static bool create_parts(hl_cable *cable, bool emulate_antennas)
{
    const hl_node_shape *shape = hl_node_get_shape(cable->node);
    int chains = emulate_antennas ? 1 : shape->rx_antennas;
    cable->period_samples = emulate_antennas
                                ? shape->rx_antennas * hl_slice_samples(&cable->slicing)
                                : cable->slicing.frame_samples;
    cable->radio_shape = *shape;
    cable->radio_shape.tx_antennas = cable->radio_shape.rx_antennas = chains;
    cable->radio_shape.max_burst_samples = cable->period_samples;
    for (int antenna = 0; antenna < shape->tx_antennas; antenna++) {
        cable->sent[antenna] = hl_allocate((size_t)shape->max_burst_samples, sizeof(float complex));
        if (!cable->sent[antenna])
            return false;
    }
    if (!emulate_antennas)
        return true;
    cable->marker = hl_marker_create(&cable->slicing);
    cable->joiner = hl_joiner_create(&cable->slicing);
    return cable->marker && cable->joiner;
}

hl_cable *hl_cable_create(hl_node *node, const hl_config *config, double frequency_hz,
                          hl_error *error)
{
    const hl_node_shape *shape = hl_node_get_shape(node);
    hl_cable *cable = hl_allocate(1, sizeof *cable);
    if (cable) {
        cable->node = node;
        cable->slicing = (hl_slicing){shape->numerology, shape->rx_antennas,
                                      hl_node_frame_samples(node), config->isa};
    }
    if (!cable || !create_parts(cable, config->channel.emulate_antennas))
        hl_fail(error, "out of memory for the emulated channel");
    else
        cable->emulator = create_emulator(shape, config, frequency_hz, error);
    if (cable && cable->emulator)
        return cable;
    hl_cable_destroy(cable);
    return NULL;
}

void hl_cable_destroy(hl_cable *cable)
{
    if (!cable)
        return;
    hl_emulator_destroy(cable->emulator);
    hl_joiner_destroy(cable->joiner);
    free(cable->marker);
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        free(cable->sent[antenna]);
    free(cable);
}

const hl_node_shape *hl_cable_radio_shape(const hl_cable *cable)
{
    return &cable->radio_shape;
}

bool hl_cable_emulates_antennas(const hl_cable *cable)
{
    return cable->joiner;
}

static bool check_range(const char *name, double value, hl_error *error)
{
    const hl_option *option = hl_option_at(hl_option_find(name, HL_FOR_LOOPBACK));
    return (value >= option->low && value <= option->high) ||
           hl_refuse(error, "--%s runs from %g to %g", name, option->low, option->high);
}

bool hl_cable_set_snr(hl_cable *cable, double snr_db, hl_error *error)
{
    if (!check_range("snr", snr_db, error))
        return false;
    hl_emulator_set_snr(cable->emulator, snr_db);
    return true;
}

bool hl_cable_set_speed(hl_cable *cable, double speed_kmh, hl_error *error)
{
    if (!check_range("speed", speed_kmh, error))
        return false;
    hl_emulator_set_speed(cable->emulator, speed_kmh);
    return true;
}

int hl_cable_frame_samples(const hl_cable *cable)
{
    return cable->period_samples;
}

int64_t hl_cable_next_burst(const hl_cable *cable, int64_t not_before_samples)
{
    int64_t frame = (not_before_samples + cable->period_samples - 1) / cable->period_samples;
    return (frame > cable->next_frame ? frame : cable->next_frame) * cable->period_samples;
}

int hl_cable_build_burst(hl_cable *cable, int64_t start_samples, float complex *const *samples)
{
    const hl_slicing *slicing = &cable->slicing;
    int64_t frame = start_samples / cable->period_samples;
    cable->next_frame = frame + 1;
    /* Noise fills the frame, but for a pause in which the radio can end one burst and start the
     * next. The node leaves a whole symbol free, so the echoes fit as well. */
    int count = cable->period_samples - slicing->numerology.fft_size / 2;
    float complex *slices[HL_MAX_ANTENNAS];
    if (cable->marker)
        hl_slices_lay_out(slicing, cable->marker, samples[0], slices);
    hl_emulated_burst burst = {.sent = (const float complex *const *)cable->sent,
                               .heard = cable->marker ? slices : samples,
                               .heard_count = cable->marker ? slicing->frame_samples : count,
                               .time_samples = frame * slicing->frame_samples};
    burst.sent_count = hl_node_build_burst(cable->node, burst.time_samples, cable->sent);
    hl_emulator_apply(cable->emulator, &burst);
    return count;
}

void hl_cable_receive(hl_cable *cable, const float complex *const *samples, int count,
                      int64_t time_samples, hl_frame_callback *callback, void *context)
{
    if (cable->joiner)
        hl_joiner_execute(cable->joiner, samples[0], count, time_samples, callback, context);
    else
        callback(context, samples, count, time_samples);
}
