#include "modem/frame/verdict_codec.h"

#include <string.h>

#include "harq/codebook.h"

void hl_code_precoders(hl_bit_codec *codec, hl_precoders *precoders, hl_precoders *last)
{
    bool relative = codec->version >= 2;
    if (relative && hl_code_flag(codec, precoders->count == last->count &&
                                            !memcmp(precoders->index, last->index, last->count))) {
        *precoders = *last;
        return;
    }
    precoders->count = (uint8_t)hl_code_number(codec, precoders->count, HL_MAX_SUBBANDS);
    uint8_t before = last->count > 0 ? last->index[last->count - 1] : 0;
    for (int i = 0; i < precoders->count; i++) {
        if (!relative || !hl_code_flag(codec, precoders->index[i] == before))
            before = (uint8_t)hl_code_range(codec, precoders->index[i], 0, HL_MAX_PRECODERS - 1);
        precoders->index[i] = before;
    }
    *last = *precoders;
}

uint8_t hl_code_alternative(hl_bit_codec *codec, int alternative)
{
    if (codec->version == 1)
        return (uint8_t)hl_code_range(codec, alternative, 0, HL_ALTERNATIVES - 1);
    return hl_code_flag(codec, alternative > 0)
               ? (uint8_t)hl_code_range(codec, alternative, 1, HL_ALTERNATIVES - 1)
               : 0;
}

typedef enum { VERDICT_NACK, VERDICT_ACK, VERDICT_BY_TILES, VERDICT_IN_FULL } verdict_form;

static verdict_form form_of(const hl_verdict *verdict)
{
    if (verdict->by_tiles)
        return VERDICT_BY_TILES;
    if (verdict->outcome == HL_OUTCOME_SILENCE || verdict->alternative || verdict->precoders.count)
        return VERDICT_IN_FULL;
    return verdict->outcome == HL_OUTCOME_ACK ? VERDICT_ACK : VERDICT_NACK;
}

static bool is_four_valued(const hl_verdict *verdict)
{
    return !verdict->by_tiles && verdict->precoders.count == 0 &&
           (verdict->outcome == HL_OUTCOME_NACK ||
            (verdict->outcome == HL_OUTCOME_ACK && verdict->alternative == 0));
}

/* Two bits each hold an ACK, or a NACK with its alternative. False if any verdict says more. */
static bool code_four_valued(hl_bit_codec *codec, hl_verdict *verdicts, int count)
{
    bool fit = true;
    for (int index = 0; index < count && !codec->reading; index++)
        fit = fit && is_four_valued(&verdicts[index]);
    if (!hl_code_flag(codec, fit))
        return false;
    for (hl_verdict *verdict = verdicts; verdict < verdicts + count; verdict++) {
        int word = verdict->outcome == HL_OUTCOME_ACK ? HL_ALTERNATIVES : verdict->alternative;
        word = hl_code_range(codec, word, 0, HL_ALTERNATIVES);
        *verdict = word == HL_ALTERNATIVES
                       ? (hl_verdict){.outcome = HL_OUTCOME_ACK}
                       : (hl_verdict){.outcome = HL_OUTCOME_NACK, .alternative = (uint8_t)word};
    }
    return true;
}

void hl_code_verdicts(hl_bit_codec *codec, hl_verdict *verdicts, int count)
{
    bool plain = true;
    for (int index = 0; index < count && !codec->reading; index++)
        plain = plain && form_of(&verdicts[index]) <= VERDICT_ACK;
    plain = hl_code_flag(codec, plain);
    if (!plain && codec->version >= 2 && code_four_valued(codec, verdicts, count))
        return;

    hl_precoders last_precoders = {0};
    for (int index = 0; index < count; index++) {
        hl_verdict *verdict = &verdicts[index];
        int form = hl_code_bits(codec, (int)form_of(verdict), plain ? 1 : 2);
        if (codec->reading) {
            static const uint8_t outcomes[] = {HL_OUTCOME_NACK, HL_OUTCOME_ACK, HL_OUTCOME_SILENCE,
                                               HL_OUTCOME_SILENCE};
            *verdict =
                (hl_verdict){.outcome = outcomes[form], .by_tiles = form == VERDICT_BY_TILES};
        }
        if (form != VERDICT_IN_FULL)
            continue;
        verdict->outcome = (uint8_t)hl_code_number(codec, verdict->outcome, HL_OUTCOME_SILENCE);
        verdict->alternative =
            (uint8_t)hl_code_number(codec, verdict->alternative, HL_ALTERNATIVES - 1);
        hl_code_precoders(codec, &verdict->precoders, &last_precoders);
    }
}
