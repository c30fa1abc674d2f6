#include "harq/process.h"

static bool goes_on(const hl_format *format, int next_number, bool acked)
{
    return next_number < format->max_transmissions && (!acked || format->always_retransmit);
}

bool hl_send_process_take_verdict(hl_send_process *process, const hl_verdict *verdict)
{
    hl_transmission *next = &process->transmission;
    process->acked = process->acked || verdict->outcome == HL_OUTCOME_ACK;
    next->number += (uint8_t)hl_format_bundle(&process->format);
    if (process->format.scheme.space == HL_SPACE_ADAPTIVE)
        next->alternative = verdict->alternative % HL_ALTERNATIVES;
    if (verdict->precoders.count && verdict->precoders.count == next->precoders.count)
        next->precoders = verdict->precoders;
    return goes_on(&process->format, next->number, process->acked);
}

void hl_receive_process_restart(hl_receive_process *process, hl_receiver_kind kind, bool measured)
{
    process->kind = kind;
    process->measured = measured;
    process->next_number = process->probe_count = 0;
    process->last_sinr_db = NAN;
}

bool hl_receive_process_expects_more(const hl_receive_process *process)
{
    return goes_on(&process->format, process->next_number, process->decoded);
}
