/* A loopback's role: it hears its own downlink, and its feedback never leaves the process. */
#include "modem/mac/state.h"

static hl_peer *find_self(hl_node *node, int subchannel, const hl_map *map)
{
    (void)subchannel;
    return map->session == node->session ? node->peers : NULL;
}

static hl_section *join_self(hl_peer *self, int subchannel, hl_map *map)
{
    (void)subchannel;
    hl_peer_join(self, 1);
    return hl_joining_find_section(&self->node->joining, map);
}

static void report_at_once(hl_peer *self, hl_burst_report report, hl_verdict *verdicts,
                           const hl_schedule *schedule)
{
    (void)schedule;
    hl_peer_apply_report(self, report, verdicts);
    self->requests = self->own_requests;
}

const hl_role_ops hl_loopback_role = {
    .sends = HL_DOWNLINK,
    .hears = HL_DOWNLINK,
    .hears_itself = true,
    .identify = find_self,
    .join = join_self,
    .report = report_at_once,
};
