/* The part of link adaptation that chooses a scheme, for --scheme auto. */
#ifndef HL_MODEM_MAC_AUTO_SCHEME_H
#define HL_MODEM_MAC_AUTO_SCHEME_H

#include "modem/mac/adaptation.h"

/* Whether the reported precoders are worth their place in the map, with this many streams. */
bool hl_beam_gains(const hl_adaptation *adaptation, int streams);

/* Renews the adaptation's findings, for the MCS and streams of `format`. */
void hl_auto_scheme_judge(hl_adaptation *adaptation, const hl_format *format,
                          hl_automatic automatic, const hl_burst_room *room);

/* Gives a format the scheme and bundle that follow from the findings. */
void hl_auto_scheme_apply(const hl_adaptation *adaptation, const hl_link_plan *plan,
                          hl_format *format);

void hl_auto_scheme_take_outcome(hl_adaptation *adaptation, const hl_format *format, int number,
                                 bool acked);

/* The ranks whose precoders to ask for, as bits from rank 1. They cost room in the other map. */
uint8_t hl_wanted_ranks(const hl_adaptation *adaptation, const hl_link_plan *plan,
                        hl_automatic automatic, double round_trip_s);

const char *hl_auto_scheme_reason(const hl_adaptation *adaptation);

#endif
