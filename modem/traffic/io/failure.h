/* Says why transfers failed, how far they came, and what became of the data. */
#ifndef HL_MODEM_TRAFFIC_IO_FAILURE_H
#define HL_MODEM_TRAFFIC_IO_FAILURE_H

#include "modem/traffic/io/sink.h"
#include "modem/traffic/io/source.h"

/* Leaves the error's text empty if nothing failed. The source and the sink may be NULL. */
void hl_describe_transfer_failures(const hl_arq *arq, const hl_source *source, const hl_sink *sink,
                                   hl_error *error);

/* True if it failed for no cause that this layer knows, but ran out of time. */
bool hl_transfer_has_stalled(const hl_arq *arq, hl_transfer_way way);

#endif
