/* The parts of a node, for the files of the MAC. Each part belongs to the file that is named. */
#ifndef HL_MODEM_MAC_STATE_H
#define HL_MODEM_MAC_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "modem/mac/duplex.h"
#include "modem/mac/grants.h"
#include "modem/mac/joining.h"
#include "modem/mac/monitor.h"
#include "modem/mac/role.h"
#include "modem/mac/settings.h"

/* Air time is the sum of the first two. A node that shares frames listens all the time. */
typedef struct {
    double listened_s, spoken_s;
    double harq_s; /* The HARQ senders' time, at the last burst built. It never runs backwards. */
} hl_air_time;

struct hl_node {
    /* These are fixed at creation. */
    const hl_role_ops *role;
    hl_air_config air;
    hl_isa isa;
    uint32_t session;
    hl_node_shape shape;
    int peer_count;

    struct hl_receive_side *receive;   /* receive.c */
    struct hl_transmit_side *transmit; /* transmit.c */
    hl_grants grants;                  /* grants.c, on the transmit side */
    atomic_int shed_steps;             /* how much of a burst the other end should leave empty */

    /* The lock guards the rest. The MAC's inner functions expect their caller to hold it. */
    pthread_mutex_t lock;
    hl_node_settings settings;
    hl_frame_timing frame; /* A station takes it from the base. */
    hl_air_time time;
    hl_random random;
    hl_peer *peers;         /* peer.c */
    hl_duplex_state duplex; /* duplex*.c */
    hl_joining joining;     /* joining.c */
    hl_scope_tap scope;     /* monitor.c */
    hl_event_log events;    /* monitor.c */
    struct {
        uint64_t bursts_sent, bursts_heard, maps_lost, resyncs, shed_blocks;
        bool reset_receivers; /* The receive side has yet to clear the HARQ receivers' tallies. */
    } counters;
    char notice[256];
};

/* The two sides are made and freed without the lock. Creation fails for lack of memory. */
bool hl_receive_side_create(hl_node *node, const hl_node_setup *setup);
void hl_receive_side_destroy(struct hl_receive_side *receive);
bool hl_transmit_side_create(hl_node *node);
void hl_transmit_side_destroy(struct hl_transmit_side *transmit);

#endif
