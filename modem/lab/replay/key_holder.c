#include "modem/lab/replay/key_holder.h"

#include "modem/mac/node.h"
#include "modem/traffic/security/key_file.h"
#include "modem/traffic/security/overhearing.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

enum { SESSION = 1 };

struct hl_key_holder {
    hl_key_ring ring;
    hl_overhearer listeners[HL_MAX_STATIONS];

    /* The other direction: a base that hears every station, or a node for each station's share. */
    hl_config other_config;
    hl_overhearer other_listeners[HL_MAX_STATIONS];
    hl_traffic *other_traffics[HL_MAX_STATIONS];
    hl_node *other_nodes[HL_MAX_STATIONS];
};

static const uint8_t *open_payload(void *listener, const uint8_t *payload, size_t *size)
{
    return hl_overhear(listener, payload, size);
}

static const uint8_t *note_payload(void *listener, const uint8_t *payload, size_t *size)
{
    (void)hl_overhear(listener, payload, size);
    return NULL;
}

static bool listen_to_other_direction(hl_key_holder *holder, const hl_config *own, int channels,
                                      hl_error *error)
{
    hl_config *config = &holder->other_config;
    *config = *own;
    bool is_base = own->role != HL_ROLE_BASE;
    int stations = hl_max(own->air.stations, 1);
    config->role = is_base ? HL_ROLE_BASE : HL_ROLE_STATION;
    config->air.base_antennas = config->air.station_antennas = channels;
    config->air.stations = is_base ? own->air.stations : 0;
    for (int index = 0; index < stations; index++) {
        holder->other_listeners[index] = (hl_overhearer){.ring = &holder->ring, .role = own->role};
        holder->other_traffics[index] = hl_traffic_create(
            &(hl_traffic_settings){.filter = {note_payload, &holder->other_listeners[index]}},
            error);
        if (!holder->other_traffics[index])
            return false;
    }
    for (int index = 0; index < (is_base ? 1 : stations); index++) {
        holder->other_nodes[index] =
            hl_node_create(&(hl_node_setup){.config = config,
                                            .role = config->role,
                                            .frequency_hz = config->radio.frequency_hz,
                                            .session = SESSION,
                                            .traffics = holder->other_traffics + index},
                           error);
        if (!holder->other_nodes[index])
            return false;
        if (!is_base)
            hl_node_listen_as(holder->other_nodes[index], index + 1);
    }
    return true;
}

/* A node that records does not hear itself, so it notes its own identities. */
static bool take_key(hl_key_holder *holder, const hl_config *config, const hl_metadata *metadata,
                     hl_error *error)
{
    if (sodium_init() < 0)
        return hl_fail(error, "cannot initialise libsodium");
    holder->ring.has_key = true;
    if (!hl_read_key_file(config->network.key_path, holder->ring.key, &(bool){false}, error))
        return false;
    for (int index = 0; index < metadata->identity_count; index++) {
        const char *text = metadata->identities[index];
        uint8_t identity[HL_IDENTITY_BYTES] = {0};
        if (sodium_hex2bin(identity, sizeof identity, text, strlen(text), NULL, NULL, NULL) == 0)
            hl_key_ring_add(&holder->ring, identity);
    }
    return holder->ring.identity_count > 0 ||
           listen_to_other_direction(holder, config, metadata->channels, error);
}

hl_key_holder *hl_key_holder_create(const hl_config *config, const hl_metadata *metadata,
                                    hl_error *error)
{
    hl_key_holder *holder = hl_allocate(1, sizeof *holder);
    if (!holder) {
        hl_fail(error, "out of memory for the replay");
        return NULL;
    }
    for (int index = 0; index < HL_MAX_STATIONS; index++)
        holder->listeners[index] =
            (hl_overhearer){.ring = &holder->ring,
                            .role = config->role == HL_ROLE_BASE ? HL_ROLE_STATION : HL_ROLE_BASE};
    if (!*config->network.key_path || take_key(holder, config, metadata, error))
        return holder;
    hl_key_holder_destroy(holder);
    return NULL;
}

void hl_key_holder_destroy(hl_key_holder *holder)
{
    if (!holder)
        return;
    for (int index = 0; index < HL_MAX_STATIONS; index++)
        hl_node_destroy(holder->other_nodes[index]);
    for (int index = 0; index < HL_MAX_STATIONS; index++)
        hl_traffic_destroy(holder->other_traffics[index]);
    sodium_memzero(holder, sizeof *holder);
    free(holder);
}

hl_payload_filter hl_key_holder_filter(hl_key_holder *holder, int index)
{
    return (hl_payload_filter){open_payload, &holder->listeners[index]};
}

const char *hl_key_holder_obstacle(const hl_key_holder *holder, int index)
{
    return hl_overhearer_obstacle(&holder->listeners[index]);
}

void hl_key_holder_hear(hl_key_holder *holder, const float complex *const *samples, int count,
                        int64_t time_samples)
{
    for (int index = 0; index < HL_MAX_STATIONS && holder->other_nodes[index]; index++)
        hl_node_receive(holder->other_nodes[index], samples, count, time_samples, HL_EFFORT_FULL);
}
