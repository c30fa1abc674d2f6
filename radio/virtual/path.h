/* The way from one transmitter to one receiver: tuning, rates, crystals and fading. */
#ifndef HL_RADIO_VIRTUAL_PATH_H
#define HL_RADIO_VIRTUAL_PATH_H

#include "phy/channel/filter.h"
#include "radio/virtual/air.h"

/* In samples of the lower rate: enough for the resampler and the channel filter to look ahead. */
enum { HL_SIM_LATENCY_SAMPLES = 24 };

typedef struct hl_sim_path hl_sim_path;

/* `own_carrier_hz` is what the receiving node sends on, or 0. NULL if memory ran out. */
hl_sim_path *hl_sim_path_create(const hl_sim_emitter *from, const hl_sim_terminal *to,
                                double own_carrier_hz, const hl_sim_options *options);
void hl_sim_path_destroy(hl_sim_path *path);

bool hl_sim_path_joins(const hl_sim_path *path, const hl_sim_emitter *from,
                       const hl_sim_terminal *to, double own_carrier_hz);
void hl_sim_path_set_speed(hl_sim_path *path, double speed_kmh);

/* Adds what arrives between two times, which are one block of the receiver's samples apart. */
void hl_sim_path_add_block(hl_sim_path *path, double from_s, double to_s, const hl_planes *sum);

#endif
