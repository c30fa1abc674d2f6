/* A node's transmit side: it asks duplexing for a slot, has it filled, and writes the samples. */
#include <stdlib.h>
#include <string.h>

#include "modem/mac/state.h"

enum { CONTROL_REVIEW_BURSTS = 24 };

typedef struct hl_transmit_side {
    hl_burst_writer *writers[HL_MAX_SUBCHANNELS_LOG2 + 1]; /* for each width of band */
    int strength;                                          /* of control, in the last burst */
    int control_rows;                                      /* set aside in every burst */
    int recent_bursts;
    int most_rows, second_most_rows; /* that control wanted in those bursts */
} hl_transmit_side;

/* A station learns only from the base how wide its part of the band is. */
bool hl_transmit_side_create(hl_node *node)
{
    const hl_numerology *band = &node->shape.numerology;
    node->transmit = hl_allocate(1, sizeof *node->transmit);
    if (!node->transmit)
        return false;
    int narrowest = node->role->sends == HL_UPLINK ? HL_MAX_SUBCHANNELS_LOG2 : 0;
    hl_sender_id speaker = {node->air.network_id, node->role->sends, node->shape.tx_antennas};
    for (int width = 0; width <= narrowest && band->columns >> width >= HL_MIN_COLUMNS; width++) {
        hl_numerology part = hl_subchannel_numerology(band, 1 << width);
        node->transmit->writers[width] = hl_burst_writer_create(&part, speaker, node->isa);
        if (!node->transmit->writers[width])
            return false;
    }
    return true;
}

void hl_transmit_side_destroy(hl_transmit_side *transmit)
{
    for (int width = 0; transmit && width < HL_COUNT(transmit->writers); width++)
        hl_burst_writer_destroy(transmit->writers[width]);
    free(transmit);
}

bool hl_node_next_burst(hl_node *node, int64_t not_before_samples, int64_t *start_samples)
{
    pthread_mutex_lock(&node->lock);
    const hl_duplex *duplex = hl_duplex_in_force(node);
    bool found = duplex->next_burst && duplex->next_burst(node, not_before_samples, start_samples);
    pthread_mutex_unlock(&node->lock);
    return found;
}

/*
 * Every change moves some blocks off their subcarriers, so the room shrinks only now and then. It
 * grows for a second large map, since a lone one has been sent by the time that it is known.
 */
static void review_control_rows(hl_transmit_side *transmit, int wanted_rows)
{
    transmit->second_most_rows =
        hl_max(transmit->second_most_rows, hl_min(transmit->most_rows, wanted_rows));
    transmit->most_rows = hl_max(transmit->most_rows, wanted_rows);
    transmit->control_rows = hl_max(transmit->control_rows, transmit->second_most_rows);
    if (++transmit->recent_bursts < CONTROL_REVIEW_BURSTS)
        return;
    transmit->control_rows = transmit->second_most_rows;
    transmit->most_rows = transmit->second_most_rows = transmit->recent_bursts = 0;
}

/* Only this side changes payloads, so they need no lock. */
static int write_burst(hl_transmit_side *transmit, hl_burst_writer *writer,
                       const hl_burst_plan *plan, float complex *const *samples)
{
    if (plan->strength != transmit->strength) {
        transmit->control_rows = transmit->most_rows = transmit->second_most_rows = 0;
        transmit->strength = plan->strength;
    }
    hl_written_burst written = hl_burst_write(writer, plan, samples);
    review_control_rows(transmit, written.wanted_control_rows);
    return written.samples;
}

int hl_node_build_burst(hl_node *node, int64_t start_samples, float complex *const *samples)
{
    hl_transmit_side *transmit = node->transmit;
    hl_burst_slot slot;
    pthread_mutex_lock(&node->lock);
    const hl_duplex *duplex = hl_duplex_in_force(node);
    if (!duplex->open_burst(node, start_samples, &slot)) {
        pthread_mutex_unlock(&node->lock);
        return 0;
    }
    hl_burst_writer *writer = transmit->writers[slot.subchannels_log2];
    hl_burst_plan plan = hl_grants_plan_burst(node, &slot, writer, transmit->control_rows);
    if (duplex->close_burst)
        duplex->close_burst(node, &slot, &plan);
    pthread_mutex_unlock(&node->lock);

    int written = write_burst(transmit, writer, &plan, samples);
    int zeros = hl_max(slot.padded_samples - written, 0);
    for (int antenna = 0; antenna < node->shape.tx_antennas; antenna++)
        memset(samples[antenna] + written, 0, sizeof(float complex) * (size_t)zeros);
    return written + zeros;
}
