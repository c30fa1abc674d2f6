/*
 * What lies between a loopback's node and its radio: an emulated channel before the transmitter,
 * and perhaps emulated antennas. The node then lives in a slower time of its own.
 */
#ifndef HL_MODEM_LINK_CABLE_CABLE_H
#define HL_MODEM_LINK_CABLE_CABLE_H

#include "modem/link/cable/joiner.h"
#include "modem/mac/node.h"

/* Whether a loopback with these settings emulates anything. */
bool hl_cable_is_wanted(const hl_config *config);

typedef struct hl_cable hl_cable;

/* The node must outlive the cable. */
hl_cable *hl_cable_create(hl_node *node, const hl_config *config, double frequency_hz,
                          hl_error *error);
void hl_cable_destroy(hl_cable *cable);

/* The node's shape, with the chains and the burst length that the radio sees. */
const hl_node_shape *hl_cable_radio_shape(const hl_cable *cable);
bool hl_cable_emulates_antennas(const hl_cable *cable);

/* For any thread. */
bool hl_cable_set_snr(hl_cable *cable, double snr_db, hl_error *error);
bool hl_cable_set_speed(hl_cable *cable, double speed_kmh, hl_error *error);

/* As the node's functions of these names, on the radio's clock. */
int hl_cable_frame_samples(const hl_cable *cable);
int64_t hl_cable_next_burst(const hl_cable *cable, int64_t not_before_samples);
int hl_cable_build_burst(hl_cable *cable, int64_t start_samples, float complex *const *samples);

/* Gives the callback what the node's antennas hear. */
void hl_cable_receive(hl_cable *cable, const float complex *const *samples, int count,
                      int64_t time_samples, hl_frame_callback *callback, void *context);

#endif
