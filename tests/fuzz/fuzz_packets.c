/* Packet reassembly, from a real packer's blocks in any order. Only altered ones may do harm. */
#include "modem/traffic/packets/packer.h"
#include "modem/traffic/packets/routes.h"
#include "modem/traffic/packets/unpacker.h"
#include "tests/fuzz/fuzz.h"

enum { OFFER, FILL, DELIVER, ALTER, SETTLE, WAIT, RESTART, ACTIONS };
enum { HELD_BLOCKS = 8, MOST_PACKETS = 255 };

static hl_packer packer;
static hl_unpacker unpacker;
static size_t sizes[MOST_PACKETS + 1];
static int offered, last_delivered;
static bool is_tampered;

typedef struct {
    uint8_t *payload;
    size_t size;
    uint32_t ticket;
    bool is_pending;
} block;

/* Each byte of a packet is its number. */
static void check_packet(void *owner, hl_packet_kind kind, const uint8_t *packet, size_t size)
{
    (void)owner;
    require(size <= HL_MAX_PACKET_BYTES);
    if (is_tampered) {
        uint8_t *exact = memcpy(fuzz_allocate(size), packet, size);
        (void)hl_ip_read_flow(exact, size, &(hl_ip_flow){0});
        free(exact);
        return;
    }
    require(kind == HL_PACKET_IP && packet[0] > last_delivered && size == sizes[packet[0]]);
    require(memcmp(packet, packet + 1, size - 1) == 0);
    last_delivered = packet[0];
}

static void offer(fuzz_input *input, const hl_traffic_timers *timers)
{
    static uint8_t packet[HL_MAX_PACKET_BYTES];
    if (offered == MOST_PACKETS)
        return;
    size_t root = fuzz_byte(input);
    size_t size = sizes[++offered] = 1 + root * root / 16;
    hl_packer_offer(&packer, timers, 0, memset(packet, offered, size), size);
}

static void act(fuzz_input *input, hl_traffic_timers *timers, int action, block *held)
{
    if (action == OFFER) {
        offer(input, timers);
    } else if (action == FILL) {
        free(held->payload);
        held->size = HL_PACKET_HEADER_BYTES + 1 + 2 * (size_t)fuzz_byte(input);
        held->payload = fuzz_allocate(held->size);
        held->is_pending =
            hl_packer_next_payload(&packer, timers, held->payload, held->size, &held->ticket);
    } else if (action == DELIVER && held->payload) {
        hl_unpacker_take(&unpacker, timers, held->payload, held->size);
    } else if (action == ALTER && held->payload) {
        fuzz_alter(input, held->payload, held->size);
        is_tampered = true;
    } else if (action == SETTLE && held->is_pending) {
        hl_packer_settle(&packer, held->ticket, fuzz_below(input, 2));
        held->is_pending = false;
    } else if (action == WAIT) {
        timers->now_s += 0.005 * fuzz_byte(input);
        hl_packer_advance(&packer, timers);
        hl_unpacker_advance(&unpacker, timers);
    } else if (action == RESTART) {
        hl_unpacker_restart(&unpacker);
        last_delivered = 0;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input input = {data, size};
    hl_traffic_timers timers = {.harq_limit_s = 0.04};
    block held[HELD_BLOCKS] = {0};
    memset(&packer, 0, offsetof(hl_packer, ring));
    memset(&unpacker, 0, offsetof(hl_unpacker, ring));
    hl_packer_init(&packer, HL_PACKET_IP, UINT32_MAX - fuzz_byte(&input));
    unpacker.handler = check_packet;
    offered = last_delivered = 0;
    is_tampered = false;
    while (input.size) {
        int choice = fuzz_byte(&input);
        act(&input, &timers, choice / HELD_BLOCKS % ACTIONS, &held[choice % HELD_BLOCKS]);
        require(unpacker.next <= unpacker.in_order && unpacker.in_order <= unpacker.highest &&
                unpacker.highest <= unpacker.next + HL_WINDOW_BYTES);
    }
    for (int index = 0; index < HELD_BLOCKS; index++)
        free(held[index].payload);
    return 0;
}
