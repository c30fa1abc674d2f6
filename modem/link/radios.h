/* Which radios a run opens, and with what settings. */
#ifndef HL_MODEM_LINK_RADIOS_H
#define HL_MODEM_LINK_RADIOS_H

#include "modem/link/run.h"
#include "radio/radio.h"

#define HL_VIRTUAL_FREQUENCY_HZ 2.5e9 /* the carrier where no real radio needs one */

typedef struct {
    hl_run_kind kind;
    const hl_config *config;
    hl_clock_kind clock; /* for a virtual radio whose arguments name none */
    double frequency_hz; /* of the base's carrier */
    char medium[32];     /* a name for a virtual medium that no other run has */
    hl_notices *notices;
    const hl_executor *executor;
    int station; /* which of a demo's stations is being opened, from 0 */
} hl_radio_plan;

/* The same radio twice, unless a loopback has two. */
typedef struct {
    hl_radio *rx, *tx;
} hl_radio_pair;

/* Checks the device options before anything is opened. */
bool hl_radio_plan_init(hl_radio_plan *plan, hl_run_kind kind, const hl_config *config,
                        hl_notices *notices, hl_error *error);

/* They differ only in FDD. */
typedef struct {
    double rx_hz, tx_hz;
} hl_carriers;

hl_carriers hl_radio_plan_carriers(const hl_radio_plan *plan, hl_role role);

/* Close the pair even if this fails. */
/* A node that hears nothing may still read one channel, for its time. */
static inline int hl_radio_rx_channels(const hl_node_shape *shape)
{
    return shape->hears_nothing ? 1 : shape->rx_antennas;
}

static inline int hl_radio_tx_channels(const hl_node_shape *shape)
{
    return shape->sends_nothing ? 0 : shape->tx_antennas;
}

bool hl_radio_pair_open(hl_radio_pair *pair, const hl_radio_plan *plan, hl_role role,
                        const hl_node_shape *shape, hl_error *error);
void hl_radio_pair_close(hl_radio_pair *pair);

#endif
