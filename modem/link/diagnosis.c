#include "modem/link/diagnosis.h"

#include "phy/base/append.h"

#include <inttypes.h>

#define APPEND(error, ...) hl_append((error)->text, sizeof(error)->text, __VA_ARGS__)

enum { FEWEST_TELLING_BLOCKS = 4 };

static bool blame_failed_blocks(const hl_direction_summary *direction, const char *name,
                                const char *remedy, hl_error *error)
{
    uint64_t blocks = 0, delivered = 0, answered = 0, unanswered = 0;
    for (int index = 0; index < direction->scheme_count; index++) {
        const hl_scheme_summary *scheme = &direction->schemes[index];
        blocks += scheme->blocks;
        delivered += scheme->delivered;
        answered += scheme->transmissions[0].acked + scheme->transmissions[0].nacked;
        unanswered += scheme->transmissions[0].no_feedback;
    }
    /* Blocks that drew no answer were not heard, which says nothing of their MCS. */
    if (answered < FEWEST_TELLING_BLOCKS || unanswered > answered || 2 * delivered >= blocks)
        return false;
    APPEND(error,
           "; the link locked, but %" PRIu64 " of %" PRIu64
           " %s blocks could not be decoded: lower "
           "the sender's --mcs or give it auto, or %s",
           blocks - delivered, blocks, name, remedy);
    return true;
}

void hl_diagnose_stall(const hl_endpoint *ends, int end_count, hl_error *error)
{
    hl_node_status link;
    hl_node_get_status(ends[0].node, &link);
    bool is_demo = end_count > 1;
    const char *remedy = is_demo || ends[0].cable ? "raise --snr" : "raise its --tx-gain";
    if (!link.has_locked) {
        /* The run says more of a link that never locked, whether or not it had a transfer. */
        if (is_demo)
            APPEND(error, "; the link never locked: raise --snr, or take a milder --channel");
        else if (ends[0].role == HL_ROLE_LOOPBACK)
            APPEND(error, "; the loopback never heard itself");
        return;
    }
    if (link.locked && *link.notice)
        APPEND(error, "; %s", link.notice);
    if (!blame_failed_blocks(&link.downlink, "downlink", remedy, error) &&
        !blame_failed_blocks(&link.uplink, "uplink", remedy, error) && !link.locked)
        APPEND(error, "; the link had locked, and was lost");
}
