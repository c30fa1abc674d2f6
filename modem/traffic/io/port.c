#include "modem/traffic/io/port.h"

#include "modem/traffic/io/tun.h"
#include "modem/traffic/io/udp.h"
#include "modem/traffic/io/worker.h"
#include "modem/traffic/packets/routes.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The thread looks into the mailboxes by itself, because waking it would take a system call. */
enum { POLL_PERIOD_MS = 1, PACKETS_PER_PASS = 1024, MAX_PLACES = 8 };

struct hl_port {
    hl_worker worker;
    int fd;
    hl_packet_kind kind;
    atomic_int users, place_count, failure;
    hl_port_place *places[MAX_PLACES];
    atomic_bool routes_are_stale;

    /* The thread's own. */
    hl_udp_address forward, last_sender;
    hl_routes routes;
    uint8_t hash_key[crypto_shorthash_KEYBYTES];
    uint8_t packet[HL_MAX_PACKET_BYTES];
};

static uint32_t hash_flow(const hl_port *port, const void *flow, size_t size)
{
    uint8_t hash[crypto_shorthash_BYTES];
    crypto_shorthash(hash, flow, size, port->hash_key);
    return (uint32_t)hl_wire_get(hash, 4);
}

static ssize_t read_ip(hl_port *port, uint32_t *flow_hash, int *station)
{
    ssize_t size = read(port->fd, port->packet, sizeof port->packet);
    hl_ip_flow flow;
    if (size > 0 && hl_ip_read_flow(port->packet, (size_t)size, &flow)) {
        *flow_hash = hash_flow(port, &flow, sizeof flow);
        *station = hl_routes_find(&port->routes, &flow);
    }
    return size;
}

static ssize_t read_datagram(hl_port *port, uint32_t *flow_hash)
{
    hl_udp_address sender;
    socklen_t sender_size = sizeof sender;
    ssize_t size =
        recvfrom(port->fd, port->packet, sizeof port->packet, 0, &sender.any, &sender_size);
    if (size >= 0) {
        memcpy(&port->last_sender, &sender, sender_size);
        *flow_hash = hash_flow(port, &sender, sender_size);
    }
    return size;
}

static bool pass_to_air(hl_port *port, int place_count)
{
    hl_mail_label label = {0};
    int station = HL_ALL_STATIONS;
    ssize_t size = port->kind == HL_PACKET_IP ? read_ip(port, &label.flow_hash, &station)
                                              : read_datagram(port, &label.flow_hash);
    if (size < 0) {
        if (errno == EBADFD || errno == EFAULT) /* the interface was deleted */
            atomic_store(&port->failure, errno);
        return false;
    }
    label.size = (uint32_t)size;
    for (int index = 0; index < place_count; index++)
        if ((station == HL_ALL_STATIONS || station == index) &&
            !hl_mailbox_put(&port->places[index]->to_air, label, port->packet))
            atomic_fetch_add(&port->places[index]->overflowed, 1);
    return true;
}

static bool write_ip(hl_port *port, size_t size, int station)
{
    hl_ip_flow flow;
    if (!hl_ip_read_flow(port->packet, size, &flow))
        return false;
    hl_routes_learn(&port->routes, &flow, station);
    return write(port->fd, port->packet, size) >= 0;
}

static bool write_datagram(hl_port *port, size_t size)
{
    const hl_udp_address *to = port->forward.any.sa_family ? &port->forward : &port->last_sender;
    return to->any.sa_family &&
           sendto(port->fd, port->packet, size, 0, &to->any, hl_udp_address_size(to)) >= 0;
}

static bool pass_from_air(hl_port *port, int station)
{
    hl_port_place *place = port->places[station];
    hl_mail_label label;
    if (!hl_mailbox_get(&place->from_air, &label, port->packet))
        return false;
    bool written = port->kind == HL_PACKET_IP ? write_ip(port, label.size, station)
                                              : write_datagram(port, label.size);
    atomic_fetch_add(written ? &place->delivered : &place->refused, 1);
    return true;
}

/* Always counts as idle afterwards, so that a flood cannot hold up those who wait for a pass. */
static bool make_pass(void *job, hl_worker_sleep *sleep)
{
    hl_port *port = job;
    int place_count = atomic_load(&port->place_count);
    if (atomic_exchange(&port->routes_are_stale, false))
        port->routes.count = 0;
    for (int station = 0; station < place_count; station++)
        for (int count = 0; count < PACKETS_PER_PASS && pass_from_air(port, station);)
            count++;
    for (int count = 0; count < PACKETS_PER_PASS && pass_to_air(port, place_count);)
        count++;
    sleep->timeout_ms = POLL_PERIOD_MS;
    if (!atomic_load(&port->failure))
        sleep->file = (struct pollfd){.fd = port->fd, .events = POLLIN};
    return false;
}

static void destroy(hl_port *port)
{
    hl_worker_release(&port->worker);
    if (port->fd >= 0)
        close(port->fd);
    for (int index = 0; index < MAX_PLACES; index++)
        free(port->places[index]);
    free(port);
}

hl_port *hl_port_open(const hl_traffic_settings *settings, hl_error *error)
{
    hl_port *port = hl_allocate(1, sizeof *port);
    if (!port) {
        hl_fail(error, "out of memory for packets");
        return NULL;
    }
    port->kind = *settings->tun ? HL_PACKET_IP : HL_PACKET_DATAGRAM;
    port->fd = *settings->tun ? hl_tun_open(settings->tun, settings->address, error)
                              : hl_udp_open(settings->udp, &port->forward, error);
    crypto_shorthash_keygen(port->hash_key);
    if (port->fd >= 0 && hl_worker_start(&port->worker, make_pass, port, error)) {
        (void)pthread_setname_np(port->worker.thread, "hl-packet-io");
        return port;
    }
    destroy(port);
    return NULL;
}

hl_port_place *hl_port_take_place(hl_port *port, hl_error *error)
{
    atomic_fetch_add(&port->users, 1);
    int index = atomic_load(&port->place_count);
    if (index == MAX_PLACES) {
        hl_refuse(error, "at most %d stations can share an interface or socket", MAX_PLACES);
        return NULL;
    }
    port->places[index] = hl_allocate(1, sizeof(hl_port_place));
    if (port->places[index])
        atomic_store(&port->place_count, index + 1);
    else
        hl_fail(error, "out of memory for packets");
    return port->places[index];
}

void hl_port_release(hl_port *port)
{
    if (port && atomic_fetch_sub(&port->users, 1) == 1)
        destroy(port);
}

hl_packet_kind hl_port_kind(const hl_port *port)
{
    return port->kind;
}

int hl_port_failure(const hl_port *port)
{
    return atomic_load(&port->failure);
}

void hl_port_forget_routes(hl_port *port)
{
    atomic_store(&port->routes_are_stale, true);
}

void hl_port_wait(hl_port *port)
{
    hl_worker_wake(&port->worker);
    hl_worker_wait_until_idle(&port->worker);
}
