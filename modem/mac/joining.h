/* A station's random access: it sends on a free sub-channel until the base's map names it. */
#ifndef HL_MODEM_MAC_JOINING_H
#define HL_MODEM_MAC_JOINING_H

#include "modem/frame/map.h"
#include "phy/base/random.h"

typedef struct {
    uint32_t session;
    int listen_as; /* the number of the station whose part it takes in a recording, or 0 */
    int bursts;    /* the base's bursts in a row that have not named it */
    bool cell_full;
} hl_joining;

/* The section of a downlink map that names this station, which ends the attempt; or NULL. */
hl_section *hl_joining_find_section(hl_joining *joining, hl_map *map);

/* For a map that does not name it. Returns the sub-channel to use next, given the present one. */
int hl_joining_try(hl_joining *joining, const hl_map *map, int subchannel, hl_random *random);

/* Stations that try to join at once would collide for ever, so each sits out frames at random. */
bool hl_joining_sits_out(const hl_joining *joining, int subchannels, int frames_ahead);

/* The timing advance to try now. Without one, a far station's burst can fall on the base's own. */
int hl_joining_trial_symbols(const hl_joining *joining);

#endif
