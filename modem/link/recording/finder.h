/* Reads the maps of the bursts that a node would hear, without decoding their data. */
#ifndef HL_MODEM_LINK_RECORDING_FINDER_H
#define HL_MODEM_LINK_RECORDING_FINDER_H

#include "modem/frame/reader.h"
#include "modem/mac/node.h"

typedef struct {
    int count; /* of sub-channels */
    hl_burst_reader *readers[HL_MAX_STATIONS];
    double centres_hz[HL_MAX_STATIONS];
} hl_burst_finder;

/* Release the finder, which starts zeroed, even if this fails. */
bool hl_burst_finder_init(hl_burst_finder *finder, const hl_config *config, hl_role role,
                          const hl_node_shape *shape);
void hl_burst_finder_release(hl_burst_finder *finder);

typedef void hl_found_callback(void *context, const hl_heard_burst *burst, double centre_hz);

void hl_burst_finder_execute(hl_burst_finder *finder, const float complex *const *samples,
                             int count, int64_t time_samples, hl_found_callback *callback,
                             void *context);

#endif
