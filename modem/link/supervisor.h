/* Watches a node's link from outside the real-time path: retunes, changes chains, and advises. */
#ifndef HL_MODEM_LINK_SUPERVISOR_H
#define HL_MODEM_LINK_SUPERVISOR_H

#include "modem/link/afc.h"
#include "modem/link/chain_watch.h"
#include "modem/link/impairment_watch.h"
#include "modem/link/loop_delay.h"

/* Set the first group, and zero the rest. */
typedef struct {
    hl_node *node;
    hl_role role;
    hl_radio *rx_radio, *tx_radio;
    hl_notices *notices;
    double carrier_ratio; /* of the carrier that it sends on to the one that it hears */
    hl_chain_watch chains;
    hl_impairment_watch impairments;

    _Atomic double now_s;     /* Air time, which the node's receive side keeps. */
    atomic_bool user_has_set; /* Streams and schemes that the user chose are left alone. */
    hl_afc afc;
    hl_loop_delay loop;
    double next_look_s, next_echo_s, next_reference_s;
    bool told_of_silence;
} hl_supervisor;

/* Call often, from one thread that is not real-time. */
void hl_supervisor_look(hl_supervisor *supervisor);

/* Call once the node has stopped and nothing else looks. It gives the advice that is still due. */
void hl_supervisor_finish(hl_supervisor *supervisor);

#endif
