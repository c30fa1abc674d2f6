/* Sends HARQ answers as ACK tiles through a sweep's air, to the live link's tile detector. */
#ifndef HL_MODEM_LAB_SWEEP_ANSWERS_H
#define HL_MODEM_LAB_SWEEP_ANSWERS_H

#include "modem/lab/sweep/air.h"

typedef struct hl_answers hl_answers;

/* The scenario must outlive it. NULL if memory ran out. */
hl_answers *hl_answers_create(const hl_scenario *scenario);
void hl_answers_destroy(hl_answers *answers);

/* Sends one answer, drawn from the seed, in the burst that the air has begun. */
bool hl_answer_is_misread(hl_answers *answers, hl_air *air, const hl_modulator *modulator,
                          uint64_t seed);

#endif
