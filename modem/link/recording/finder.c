#include "modem/link/recording/finder.h"

#include "phy/ofdm/sync.h"

typedef struct {
    hl_found_callback *callback;
    void *context;
    double centre_hz;
} listener;

bool hl_burst_finder_init(hl_burst_finder *finder, const hl_config *config, hl_role role,
                          const hl_node_shape *shape)
{
    int count = 1;
    while (role == HL_ROLE_BASE && count < config->air.stations)
        count *= 2;
    for (; finder->count < count; finder->count++) {
        hl_burst_reader_settings settings = {
            .numerology = hl_subchannel_numerology(&shape->numerology, count),
            .direction = role == HL_ROLE_BASE ? HL_UPLINK : HL_DOWNLINK,
            .rx_antennas = shape->rx_antennas,
            .network_id = config->air.network_id,
            .centre_subcarrier = hl_subchannel_centre(&shape->numerology, count, finder->count),
            /* Stations that share a band correct their own carriers. */
            .max_cfo_hz = HL_SUBCARRIER_SPACING_HZ * (count > 1 ? 2 : HL_MAX_CFO_SUBCARRIERS),
            .isa = config->isa};
        finder->centres_hz[finder->count] = settings.centre_subcarrier * HL_SUBCARRIER_SPACING_HZ;
        finder->readers[finder->count] = hl_burst_reader_create(&settings);
        if (!finder->readers[finder->count])
            return false;
    }
    return true;
}

void hl_burst_finder_release(hl_burst_finder *finder)
{
    while (finder->count > 0)
        hl_burst_reader_destroy(finder->readers[--finder->count]);
}

static void pass_on(void *context, const hl_heard_burst *burst)
{
    const listener *to = context;
    if (burst->state == HL_BURST_READ)
        to->callback(to->context, burst, to->centre_hz);
}

void hl_burst_finder_execute(hl_burst_finder *finder, const float complex *const *samples,
                             int count, int64_t time_samples, hl_found_callback *callback,
                             void *context)
{
    for (int index = 0; index < finder->count; index++)
        hl_burst_reader_execute(finder->readers[index], samples, count, time_samples, pass_on,
                                &(listener){callback, context, finder->centres_hz[index]});
}
