/* Two ends of a file transfer, whose payloads the input loses, alters and repeats. */
#include "modem/traffic/arq/arq.h"
#include "modem/traffic/arq/resume.h"
#include "tests/fuzz/fuzz.h"

enum { PASS, ALTER, LOSE, WAIT, END_STREAM, ACTIONS };

static hl_arq ends[2];
static hl_arq_sender senders[2];
static hl_arq_receiver receivers[2];

static void carry(fuzz_input *input, int from, int action)
{
    size_t size = HL_MIN_TRAFFIC_PAYLOAD_BYTES + fuzz_byte(input);
    uint8_t *payload = fuzz_allocate(size);
    uint32_t ticket = 0;
    if (hl_arq_next_payload(&ends[from], payload, size, &ticket))
        hl_arq_settle(&ends[from], ticket, action != LOSE || size % 2);
    if (action == ALTER)
        fuzz_alter(input, payload, size);
    if (action != LOSE)
        hl_arq_deliver(&ends[1 - from], payload, size);
    free(payload);
}

static void check_and_move_files(int end)
{
    hl_arq_sender *sender = &senders[end];
    hl_arq_receiver *receiver = &receivers[end];
    require(sender->confirmed <= sender->sent && sender->sent <= sender->supplied);
    require(receiver->consumed <= receiver->in_order && receiver->in_order <= receiver->highest &&
            receiver->highest <= receiver->consumed + HL_WINDOW_BYTES);
    require(!receiver->offers || receiver->in_order == 0);
    require(receiver->start == 0 || receiver->start == receiver->kept.length);
    if (sender->offer == HL_OFFER_CHECKING) {
        require(sender->sent == 0);
        hl_resume_start_at(sender, sender->offered.digest[0] ? 0 : sender->offered.length);
    }
    if (!sender->ended)
        sender->supplied = hl_offset_max(sender->supplied, sender->sent + 500);
    receiver->consumed = receiver->in_order;
    if (hl_arq_receiver_is_whole(receiver))
        hl_arq_end(&ends[end], HL_RECEIVING, HL_ARQ_VERIFIED);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_input input = {data, size};
    for (int end = 0; end < 2; end++) {
        memset(&senders[end], 0, offsetof(hl_arq_sender, ring));
        memset(&receivers[end], 0, offsetof(hl_arq_receiver, ring));
        hl_arq_init(&ends[end], 1 + (uint32_t)end, 30, &senders[end], &receivers[end]);
    }
    senders[0].can_resume = senders[0].has_length = true;
    senders[0].length = 1000;
    receivers[1].kept.length = 5U * fuzz_byte(&input);
    receivers[1].offers = receivers[1].kept.length > 0;
    for (int step = fuzz_below(&input, 12); step > 0; step--) /* the ends meet, more or less */
        carry(&(fuzz_input){0}, step % 2, PASS);
    for (double now_s = 0; input.size;) {
        int choice = fuzz_below(&input, 2 * ACTIONS), end = choice % 2, action = choice / 2;
        if (action == WAIT)
            now_s += 0.02 * fuzz_byte(&input);
        else if (action != END_STREAM)
            carry(&input, end, action);
        else if (!senders[end].ended)
            hl_arq_sender_end(&senders[end], (const uint8_t[HL_DIGEST_BYTES]){0});
        for (end = 0; end < 2; end++) {
            check_and_move_files(end);
            hl_arq_advance(&ends[end], now_s, 0.04);
        }
    }
    return 0;
}
