#include "harq/scheme.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

static const hl_scheme_preset presets[] = {
    {"chase", {.space = HL_SPACE_CHASE}, 1, 1, "repeats the transmission, and combines the copies"},
    {"arq", {.space = HL_SPACE_ARQ}, 1, 1, "repeats the transmission, and combines nothing"},
    {"hop", {.space = HL_SPACE_HOP}, 2, 1, "moves each stream on by one antenna"},
    {"stc", {.space = HL_SPACE_STC}, 2, 2, "completes Alamouti pairs, as in 802.16e"},
    {"sicc", {.space = HL_SPACE_SICC}, 2, 2, "as stc, then cancels what is left between the pairs"},
    {"stc-adaptive",
     {.space = HL_SPACE_ADAPTIVE},
     3,
     3,
     "the NACK names the best of three patterns"},
    {"sttd", {.space = HL_SPACE_STTD}, 3, 1, "Alamouti-coded from the start, regrouped each time"},
    {"precode-fixed", {.space = HL_SPACE_PRECODE_FIXED}, 2, 1, "keeps the first precoder"},
    {"precode-reselect",
     {.space = HL_SPACE_PRECODE_RESELECT},
     2,
     1,
     "takes the best precoder for the newest channel"},
    {"precode-progressive",
     {.space = HL_SPACE_PRECODE_PROGRESSIVE},
     2,
     1,
     "takes the best precoder for all receptions together"},
    {"custom", {.space = HL_SPACE_CUSTOM}, 1, 1, "your own table, from --patterns"},
    {"bit-priority",
     {.bits = HL_BITS_PRIORITY},
     1,
     1,
     "systematic bits on the reliable positions, then parity"},
    {"parity-priority",
     {.bits = HL_BITS_PARITY_PRIORITY},
     1,
     1,
     "the reverse of bit-priority, to compare it with"},
    {"core", {.bits = HL_BITS_CORE}, 1, 1, "relabels the constellation each time"},
    {"ir", {.incremental = 1}, 1, 1, "sends the next subpacket of the codeword"},
    {"freq-hop", {.subcarriers = HL_SUBCARRIERS_HOP}, 1, 1, "moves to distant resource blocks"},
    {"ici",
     {.subcarriers = HL_SUBCARRIERS_ICI},
     1,
     1,
     "sends X, -X on neighbouring subcarriers, against Doppler"},
    {"ici-retx",
     {.subcarriers = HL_SUBCARRIERS_ICI_RETX},
     1,
     1,
     "as ici, for retransmissions only"},
    {"ici-auto",
     {.subcarriers = HL_SUBCARRIERS_ICI_AUTO},
     1,
     1,
     "as ici, while the receiver measures high Doppler"},
};

const hl_scheme_preset *hl_scheme_preset_at(int index)
{
    return index >= 0 && index < HL_COUNT(presets) ? &presets[index] : NULL;
}

typedef enum { CHOICE_SPACE, CHOICE_BITS, CHOICE_REDUNDANCY, CHOICE_SUBCARRIERS, CHOICES } choice;

static choice choice_of(hl_scheme preset)
{
    if (preset.bits)
        return CHOICE_BITS;
    if (preset.incremental)
        return CHOICE_REDUNDANCY;
    return preset.subcarriers ? CHOICE_SUBCARRIERS : CHOICE_SPACE;
}

static uint8_t *chosen_value(hl_scheme *scheme, choice which)
{
    uint8_t *const values[CHOICES] = {&scheme->space, &scheme->bits, &scheme->incremental,
                                      &scheme->subcarriers};
    return values[which];
}

static bool makes_choice_of(hl_scheme scheme, hl_scheme preset)
{
    return *chosen_value(&scheme, choice_of(preset)) == *chosen_value(&preset, choice_of(preset));
}

static const hl_scheme_preset *find_preset(const char *name, size_t length)
{
    for (int index = 0; index < HL_COUNT(presets); index++)
        if (strlen(presets[index].name) == length &&
            !strncasecmp(presets[index].name, name, length))
            return &presets[index];
    return NULL;
}

bool hl_scheme_parse(const char *name, hl_scheme *scheme, hl_error *error)
{
    static const char *const choice_names[CHOICES] = {"space mapping", "bit mapping", "redundancy",
                                                      "subcarrier mapping"};
    const hl_scheme_preset *makers[CHOICES] = {NULL};
    *scheme = (hl_scheme){0};
    do {
        name += strspn(name, " ");
        size_t length = strcspn(name, "+ ");
        const hl_scheme_preset *preset = find_preset(name, length);
        if (!preset)
            return hl_refuse(error, "there is no scheme '%.*s'; `harqlink schemes` lists them",
                             hl_min((int)length, HL_SCHEME_NAME_SIZE), name);
        hl_scheme chosen = preset->scheme;
        choice which = choice_of(chosen);
        if (makers[which])
            return hl_refuse(error,
                             "%s and %s both choose the %s; join them with a comma to compare them",
                             makers[which]->name, preset->name, choice_names[which]);
        makers[which] = preset;
        *chosen_value(scheme, which) = *chosen_value(&chosen, which);
        name += length + strspn(name + length, " ");
        if (*name && *name != '+')
            return hl_refuse(error, "put a + or a comma after %s", preset->name);
    } while (*name++);
    return true;
}

void hl_scheme_name(hl_scheme scheme, char name[HL_SCHEME_NAME_SIZE])
{
    (void)snprintf(name, HL_SCHEME_NAME_SIZE, "%s", presets[0].name);
    int length = 0;
    for (int index = 1; index < HL_COUNT(presets); index++)
        if (makes_choice_of(scheme, presets[index].scheme))
            length += snprintf(name + length, (size_t)(HL_SCHEME_NAME_SIZE - length), "%s%s",
                               length ? "+" : "", presets[index].name);
}

static bool check_combination(hl_scheme scheme, int bits_per_symbol, hl_error *error)
{
    if (scheme.space == HL_SPACE_ARQ && hl_scheme_changes_bits(scheme))
        return hl_refuse(error, "arq combines nothing, so new bit mappings or redundancy would be "
                                "thrown away; leave arq out");
    char bit_mapping[HL_SCHEME_NAME_SIZE];
    if (scheme.bits != HL_BITS_PLAIN && bits_per_symbol == 2) {
        hl_scheme_name((hl_scheme){.bits = scheme.bits}, bit_mapping);
        return hl_refuse(error,
                         "%s needs bits of unequal strength, and those of QPSK are equal; use a "
                         "16qam, 64qam or 256qam --mcs",
                         bit_mapping);
    }
    if (scheme.space == HL_SPACE_STTD && scheme.subcarriers >= HL_SUBCARRIERS_ICI)
        return hl_refuse(error, "sttd needs a channel that holds for two symbols, and ici is for "
                                "one that does not; choose one of them");
    if ((hl_scheme_is_precoded(scheme) || scheme.space == HL_SPACE_ADAPTIVE) &&
        scheme.subcarriers != HL_SUBCARRIERS_SAME && scheme.subcarriers != HL_SUBCARRIERS_ICI)
        return hl_refuse(error,
                         "the receiver's choice of precoder or pattern holds only for the "
                         "subcarriers that it heard; leave out freq-hop, ici-retx or ici-auto");
    return true;
}

bool hl_scheme_check(hl_scheme scheme, int tx_antennas, int streams, int bits_per_symbol,
                     hl_error *error)
{
    for (int index = 0; index < HL_COUNT(presets); index++) {
        const hl_scheme_preset *preset = &presets[index];
        if (!makes_choice_of(scheme, preset->scheme))
            continue;
        if (tx_antennas < preset->min_tx_antennas)
            return hl_refuse(error,
                             "%s needs %d or more transmit antennas, and there %s %d; try "
                             "--antennas %dx%d",
                             preset->name, preset->min_tx_antennas, tx_antennas == 1 ? "is" : "are",
                             tx_antennas, preset->min_tx_antennas, preset->min_tx_antennas);
        if (streams < preset->min_streams)
            return hl_refuse(error,
                             "%s needs %d or more streams, and there %s %d; try --streams %d",
                             preset->name, preset->min_streams, streams == 1 ? "is" : "are",
                             streams, preset->min_streams);
    }
    return check_combination(scheme, bits_per_symbol, error);
}
