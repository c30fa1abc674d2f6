/* Says what about the link made a transfer stall, from what its nodes have counted. */
#ifndef HL_MODEM_LINK_DIAGNOSIS_H
#define HL_MODEM_LINK_DIAGNOSIS_H

#include "modem/link/endpoint.h"

/* Adds the cause and its mend to the error, where the counts show one. */
void hl_diagnose_stall(const hl_endpoint *ends, int end_count, hl_error *error);

#endif
