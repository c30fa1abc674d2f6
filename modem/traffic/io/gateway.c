#include "modem/traffic/io/gateway.h"

#include "modem/traffic/io/tun.h"
#include "modem/traffic/io/udp.h"
#include "modem/traffic/io/thread.h"
#include "modem/traffic/packets/routes.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The thread polls the mailboxes, because waking it would cost the sample path a system call. */
enum { POLL_PERIOD_MS = 1, PACKETS_PER_PASS = 1024, MAX_SLOTS = 8 };

struct hl_gateway {
    hl_io_thread thread;
    int fd;
    hl_packet_kind kind;
    atomic_int users, slot_count, failure;
    hl_gateway_slot *slots[MAX_SLOTS];
    atomic_bool routes_are_stale;

    /* The thread's own. */
    hl_udp_address forward, last_sender;
    hl_routes routes;
    uint8_t hash_key[crypto_shorthash_KEYBYTES];
    uint8_t packet[HL_MAX_PACKET_BYTES];
};

static uint32_t hash_flow(const hl_gateway *gateway, const void *flow, size_t size)
{
    uint8_t hash[crypto_shorthash_BYTES];
    crypto_shorthash(hash, flow, size, gateway->hash_key);
    return (uint32_t)hl_wire_get(hash, 4);
}

static ssize_t read_ip(hl_gateway *gateway, uint32_t *flow_hash, int *station)
{
    ssize_t size = read(gateway->fd, gateway->packet, sizeof gateway->packet);
    hl_ip_flow flow;
    if (size > 0 && hl_ip_read_flow(gateway->packet, (size_t)size, &flow)) {
        *flow_hash = hash_flow(gateway, &flow, sizeof flow);
        *station = hl_routes_find(&gateway->routes, &flow);
    }
    return size;
}

static ssize_t read_datagram(hl_gateway *gateway, uint32_t *flow_hash)
{
    hl_udp_address sender;
    socklen_t sender_size = sizeof sender;
    ssize_t size = recvfrom(gateway->fd, gateway->packet, sizeof gateway->packet, 0, &sender.any,
                            &sender_size);
    if (size >= 0) {
        memcpy(&gateway->last_sender, &sender, sender_size);
        *flow_hash = hash_flow(gateway, &sender, sender_size);
    }
    return size;
}

static bool pass_to_air(hl_gateway *gateway, int slot_count)
{
    hl_mail_label label = {0};
    int station = HL_ALL_STATIONS;
    ssize_t size = gateway->kind == HL_PACKET_IP ? read_ip(gateway, &label.flow_hash, &station)
                                                 : read_datagram(gateway, &label.flow_hash);
    if (size < 0) {
        if (errno == EBADFD || errno == EFAULT) /* the interface was deleted */
            atomic_store(&gateway->failure, errno);
        return false;
    }
    label.size = (uint32_t)size;
    for (int index = 0; index < slot_count; index++)
        if ((station == HL_ALL_STATIONS || station == index) &&
            !hl_mailbox_put(&gateway->slots[index]->to_air, label, gateway->packet))
            atomic_fetch_add(&gateway->slots[index]->overflowed, 1);
    return true;
}

static bool write_ip(hl_gateway *gateway, size_t size, int station)
{
    hl_ip_flow flow;
    if (!hl_ip_read_flow(gateway->packet, size, &flow))
        return false;
    hl_routes_learn(&gateway->routes, &flow, station);
    return write(gateway->fd, gateway->packet, size) >= 0;
}

static bool write_datagram(hl_gateway *gateway, size_t size)
{
    const hl_udp_address *to =
        gateway->forward.any.sa_family ? &gateway->forward : &gateway->last_sender;
    return to->any.sa_family &&
           sendto(gateway->fd, gateway->packet, size, 0, &to->any, hl_udp_address_size(to)) >= 0;
}

static bool pass_from_air(hl_gateway *gateway, int station)
{
    hl_gateway_slot *slot = gateway->slots[station];
    hl_mail_label label;
    if (!hl_mailbox_get(&slot->from_air, &label, gateway->packet))
        return false;
    bool written = gateway->kind == HL_PACKET_IP ? write_ip(gateway, label.size, station)
                                                 : write_datagram(gateway, label.size);
    atomic_fetch_add(written ? &slot->delivered : &slot->refused, 1);
    return true;
}

/* Always counts as idle afterwards, so that a flood cannot hold up those who wait for a pass. */
static bool make_pass(void *job, hl_io_sleep *sleep)
{
    hl_gateway *gateway = job;
    int slot_count = atomic_load(&gateway->slot_count);
    if (atomic_exchange(&gateway->routes_are_stale, false))
        gateway->routes.count = 0;
    for (int station = 0; station < slot_count; station++)
        for (int count = 0; count < PACKETS_PER_PASS && pass_from_air(gateway, station);)
            count++;
    for (int count = 0; count < PACKETS_PER_PASS && pass_to_air(gateway, slot_count);)
        count++;
    sleep->timeout_ms = POLL_PERIOD_MS;
    if (!atomic_load(&gateway->failure))
        sleep->file = (struct pollfd){.fd = gateway->fd, .events = POLLIN};
    return false;
}

static void destroy(hl_gateway *gateway)
{
    hl_io_thread_release(&gateway->thread);
    if (gateway->fd >= 0)
        close(gateway->fd);
    for (int index = 0; index < MAX_SLOTS; index++)
        free(gateway->slots[index]);
    free(gateway);
}

hl_gateway *hl_gateway_open(const char *tun, const char *address, const char *udp, hl_error *error)
{
    hl_gateway *gateway = hl_allocate(1, sizeof *gateway);
    if (!gateway) {
        hl_fail(error, "out of memory for packets");
        return NULL;
    }
    gateway->kind = *tun ? HL_PACKET_IP : HL_PACKET_DATAGRAM;
    gateway->fd =
        *tun ? hl_tun_open(tun, address, error) : hl_udp_open(udp, &gateway->forward, error);
    crypto_shorthash_keygen(gateway->hash_key);
    if (gateway->fd >= 0 &&
        hl_io_thread_start(&gateway->thread, "hl-packet-io", make_pass, gateway, error))
        return gateway;
    destroy(gateway);
    return NULL;
}

hl_gateway_slot *hl_gateway_take_slot(hl_gateway *gateway, hl_error *error)
{
    atomic_fetch_add(&gateway->users, 1);
    int index = atomic_load(&gateway->slot_count);
    if (index == MAX_SLOTS) {
        hl_refuse(error, "at most %d stations can share an interface or socket", MAX_SLOTS);
        return NULL;
    }
    gateway->slots[index] = hl_allocate(1, sizeof(hl_gateway_slot));
    if (gateway->slots[index])
        atomic_store(&gateway->slot_count, index + 1);
    else
        hl_fail(error, "out of memory for packets");
    return gateway->slots[index];
}

void hl_gateway_release(hl_gateway *gateway)
{
    if (gateway && atomic_fetch_sub(&gateway->users, 1) == 1)
        destroy(gateway);
}

hl_packet_kind hl_gateway_kind(const hl_gateway *gateway)
{
    return gateway->kind;
}

int hl_gateway_failure(const hl_gateway *gateway)
{
    return atomic_load(&gateway->failure);
}

void hl_gateway_forget_routes(hl_gateway *gateway)
{
    atomic_store(&gateway->routes_are_stale, true);
}

void hl_gateway_wait(hl_gateway *gateway)
{
    hl_io_thread_wake(&gateway->thread);
    hl_io_thread_wait_until_idle(&gateway->thread);
}
