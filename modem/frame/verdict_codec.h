/* How a map holds verdicts, and the patterns and precoders that they ask for. */
#ifndef HL_MODEM_FRAME_VERDICT_CODEC_H
#define HL_MODEM_FRAME_VERDICT_CODEC_H

#include "harq/feedback.h"
#include "modem/frame/bit_codec.h"

/* Neighbours tend to share precoders, so from version 2 on a repeat of `*last` takes one bit. */
void hl_code_precoders(hl_bit_codec *codec, hl_precoders *precoders, hl_precoders *last);

/* From version 2 on, the first of the three takes one bit. */
uint8_t hl_code_alternative(hl_bit_codec *codec, int alternative);

void hl_code_verdicts(hl_bit_codec *codec, hl_verdict *verdicts, int count);

#endif
