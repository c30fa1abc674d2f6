#include "modem/link/recording/feeder.h"

#include <string.h>

/* A piece that arrived whole is passed on from where it lies, without a copy. */
static void give_piece(hl_feeder *feeder, const float complex *const *piece, hl_effort effort)
{
    if (feeder->held_count > 0)
        hl_node_receive(feeder->node, piece, feeder->held_count, feeder->held_time_samples, effort);
    feeder->held_time_samples += feeder->held_count;
    feeder->held_count = 0;
}

void hl_feeder_give(hl_feeder *feeder, const float complex *const *samples, int count,
                    int64_t time_samples, hl_effort effort)
{
    const float complex *const held[] = {feeder->held[0], feeder->held[1], feeder->held[2],
                                         feeder->held[3]};
    const hl_node_shape *shape = hl_node_get_shape(feeder->node);
    int piece_samples = shape->numerology.fft_size / 2;
    if (time_samples != feeder->held_time_samples + feeder->held_count) {
        give_piece(feeder, held, effort);
        feeder->held_time_samples = time_samples;
    }
    for (int done = 0; done < count;) {
        int part = hl_min(count - done, piece_samples - feeder->held_count);
        const float complex *from[HL_MAX_ANTENNAS] = {0};
        for (int antenna = 0; antenna < shape->rx_antennas; antenna++) {
            from[antenna] = samples[antenna] + done;
            if (part < piece_samples)
                memcpy(feeder->held[antenna] + feeder->held_count, from[antenna],
                       (size_t)part * sizeof(float complex));
        }
        done += part;
        feeder->held_count += part;
        if (feeder->held_count == piece_samples)
            give_piece(feeder, part == piece_samples ? from : held, effort);
    }
}
