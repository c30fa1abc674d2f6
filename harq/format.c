#include "harq/format.h"

#include <string.h>

enum { CYCLE = 4, SUBPACKETS = 4 };

/* clang-format off */
#define PLAIN(...) {.symbol = {__VA_ARGS__}}
#define CONJUGATED(...) {.symbol = {__VA_ARGS__}, .conjugate = true}

/* For 2, 3 and 4 streams. stc repeats the first two. */
static const hl_pattern sicc_patterns[3][CYCLE] = {
    {PLAIN(1, 2),       CONJUGATED(-2, 1),        PLAIN(1, 2),         CONJUGATED(-2, 1)},
    {PLAIN(1, 2, 3),    CONJUGATED(-2, 1, 3),     PLAIN(1, 2, -3),     CONJUGATED(-2, 1, -3)},
    {PLAIN(1, 2, 3, 4), CONJUGATED(-2, 1, -4, 3), PLAIN(1, 2, -3, -4), CONJUGATED(-2, 1, 4, -3)},
};

/* For 3 and 4 streams: the choices for the third transmission, then for the second and fourth. */
static const hl_pattern adaptive_patterns[2][2][HL_ALTERNATIVES] = {
    {{PLAIN(3, 1, 2),           PLAIN(2, 3, 1),           PLAIN(1, 2, 3)},
     {CONJUGATED(-2, 1, 3),     CONJUGATED(-3, 2, 1),     CONJUGATED(1, -3, 2)}},
    {{PLAIN(3, -4, -1, 2),      PLAIN(2, 1, 4, 3),        PLAIN(1, 2, 3, 4)},
     {CONJUGATED(-2, 1, -4, 3), CONJUGATED(-3, -4, 1, 2), CONJUGATED(-4, -3, 2, 1)}},
};

/* For 3 and 4 antennas: both symbol times. The fourth cancels the interference of the first. */
static const hl_pattern sttd_patterns[2][CYCLE][2] = {
    {{PLAIN(1, 2, 3),  CONJUGATED(-2, 1, 4)},
     {PLAIN(3, 1, 2),  CONJUGATED(4, -2, 1)},
     {PLAIN(2, 3, 1),  CONJUGATED(1, 4, -2)},
     {PLAIN(1, 2, -3), CONJUGATED(-2, 1, -4)}},
    {{PLAIN(1, 2, 3, 4),   CONJUGATED(-2, 1, -4, 3)},
     {PLAIN(3, 1, 4, 2),   CONJUGATED(-4, -2, 3, 1)},
     {PLAIN(1, 3, 4, 2),   CONJUGATED(-2, -4, 3, 1)},
     {PLAIN(1, 2, -3, -4), CONJUGATED(-2, 1, 4, -3)}},
};
/* clang-format on */

static bool check_bundle(const hl_format *format, hl_error *error)
{
    int space = format->scheme.space;
    if (format->bundle_log2 == 0)
        return true;
    if (format->bundle_log2 > 2 || format->max_transmissions % hl_format_bundle(format) != 0)
        return hl_refuse(error, "--bundle is 1, 2 or 4, and --max-tx a multiple of it");
    if (space == HL_SPACE_ARQ)
        return hl_refuse(error, "arq combines nothing, so it would waste a bundle; drop --bundle");
    if (hl_scheme_is_closed_loop(format->scheme))
        return hl_refuse(error, "this scheme needs feedback between transmissions, and a bundle "
                                "waits for none; drop --bundle");
    if (space == HL_SPACE_STTD || format->scheme.subcarriers != HL_SUBCARRIERS_SAME)
        return hl_refuse(error, "a bundle repeats each row on the next symbol, which leaves no "
                                "place for sttd, freq-hop or ici; drop --bundle");
    return true;
}

bool hl_format_check(const hl_format *format, hl_error *error)
{
    hl_scheme scheme = format->scheme;
    int bits = format->mcs.bits_per_symbol;
    if (scheme.space >= HL_SPACE_COUNT || scheme.bits >= HL_BITS_COUNT || scheme.incremental > 1 ||
        scheme.subcarriers >= HL_SUBCARRIERS_COUNT || format->mcs.rate >= HL_RATE_COUNT ||
        bits < 2 || bits > HL_MAX_BITS_PER_SYMBOL || bits % 2 ||
        format->block_size >= HL_BLOCK_SIZE_COUNT)
        return hl_refuse(error, "the block format is not one that this version knows");
    if (format->max_transmissions < 1 || format->max_transmissions > HL_MAX_TRANSMISSIONS)
        return hl_refuse(error, "--max-tx must be from 1 to %d", HL_MAX_TRANSMISSIONS);
    if (!hl_scheme_check(scheme, format->tx_antennas, format->streams, bits, error) ||
        !check_bundle(format, error))
        return false;
    bool streams_fit = scheme.space == HL_SPACE_STTD ? format->streams == HL_MAX_STREAMS
                                                     : format->streams <= format->tx_antennas;
    if (!streams_fit || format->tx_antennas > HL_MAX_ANTENNAS)
        return hl_refuse(error, "%d transmit antennas cannot send %d streams; lower --streams",
                         format->tx_antennas, format->streams);
    if (format->mcs.rate == HL_RATE_UNCODED && scheme.incremental)
        return hl_refuse(error,
                         "ir sends more parity, and an uncoded MCS has none; give a code rate");
    return scheme.space != HL_SPACE_CUSTOM ||
           hl_pattern_table_check(&format->custom, format->tx_antennas, format->streams, error);
}

bool hl_format_equal(const hl_format *a, const hl_format *b)
{
    _Static_assert(_Alignof(hl_format) == 1, "a format has no padding");
    return !memcmp(a, b, sizeof *a);
}

hl_format hl_format_for_version_1(hl_format format)
{
    format.old_labelling = hl_format_has_two_labellings(&format);
    if (format.scheme.bits == HL_BITS_PARITY_PRIORITY)
        format.scheme.bits = HL_BITS_PLAIN;
    for (int index = 0; index < format.custom.count; index++)
        format.custom.patterns[index].times_j = 0;
    return format;
}

bool hl_format_in_version_1(const hl_format *format)
{
    hl_format nearest = hl_format_for_version_1(*format);
    return hl_mcs_in_version_1(format->mcs) && hl_format_equal(format, &nearest);
}

static int vector_bits(const hl_format *format)
{
    return HL_ROW_LANES * format->streams * format->mcs.bits_per_symbol;
}

int hl_format_vectors(const hl_format *format)
{
    return hl_divide_up(hl_mcs_coded_bits(format->mcs, hl_format_block_bits(format)),
                        vector_bits(format));
}

hl_row_use hl_format_row_use(const hl_format *format, const hl_transmission *transmission)
{
    int subcarriers = format->scheme.subcarriers;
    if (subcarriers == HL_SUBCARRIERS_ICI ||
        (subcarriers == HL_SUBCARRIERS_ICI_RETX && transmission->number > 0) ||
        (subcarriers == HL_SUBCARRIERS_ICI_AUTO && transmission->pairs_asked))
        return HL_USE_ANTIPODAL_PAIRS;
    return format->scheme.space == HL_SPACE_STTD ? HL_USE_TWO_ROWS : HL_USE_ONE_ROW;
}

int hl_format_rows(const hl_format *format, const hl_transmission *transmission)
{
    return hl_format_vectors(format) * hl_format_bundle(format) *
           hl_rows_per_vector(hl_format_row_use(format, transmission));
}

static hl_pattern shifted_pattern(const hl_format *format, int shift)
{
    hl_pattern pattern = {0};
    for (int antenna = 0; antenna < format->tx_antennas; antenna++) {
        int stream = (antenna + shift) % format->tx_antennas;
        pattern.symbol[antenna] = (int8_t)(stream < format->streams ? stream + 1 : 0);
    }
    return pattern;
}

int hl_format_patterns(const hl_format *format, int number, int alternative, hl_pattern patterns[2])
{
    int step = number % CYCLE;
    patterns[0] = shifted_pattern(format, format->scheme.space == HL_SPACE_HOP ? step : 0);
    switch (format->scheme.space) {
    case HL_SPACE_STC:
        patterns[0] = sicc_patterns[format->streams - 2][step % 2];
        break;
    case HL_SPACE_SICC:
        patterns[0] = sicc_patterns[format->streams - 2][step];
        break;
    case HL_SPACE_ADAPTIVE:
        if (number > 0)
            patterns[0] = adaptive_patterns[format->streams - 3][step % 2][alternative];
        break;
    case HL_SPACE_STTD:
        memcpy(patterns, sttd_patterns[format->tx_antennas - 3][step], sizeof(hl_pattern[2]));
        return 2;
    case HL_SPACE_CUSTOM:
        patterns[0] = format->custom.patterns[number % format->custom.count];
        break;
    default:
        break;
    }
    return 1;
}

static int pattern_cycle(const hl_format *format)
{
    switch (format->scheme.space) {
    case HL_SPACE_HOP:
        return format->tx_antennas;
    case HL_SPACE_STC:
    case HL_SPACE_PRECODE_RESELECT:
    case HL_SPACE_PRECODE_PROGRESSIVE:
        return 2;
    case HL_SPACE_SICC:
        return format->streams == 2 ? 2 : CYCLE;
    case HL_SPACE_ADAPTIVE:
    case HL_SPACE_STTD:
        return CYCLE;
    case HL_SPACE_CUSTOM:
        return format->custom.count;
    default:
        return 1;
    }
}

int hl_format_bit_version(const hl_format *format, int number)
{
    return hl_scheme_changes_bits(format->scheme) ? number / pattern_cycle(format) : 0;
}

/* For each bit of an axis, from the sign to the weakest: the plane that it takes, and its sense. */
typedef struct {
    uint8_t rank[HL_MAX_BITS_PER_SYMBOL / 2];
    uint8_t inverted; /* a mask */
} axis_labelling;

static axis_labelling label_axis(const hl_format *format, int version)
{
    /*
     * The three bits rotate, so that each has been in every place by the third transmission. The
     * inversions give the most mutual information; without them, rotating loses to reversing.
     */
    static const axis_labelling rotations[CYCLE] = {
        {{0, 1, 2}, 0}, {{1, 2, 0}, 2}, {{2, 0, 1}, 6}, {{0, 1, 2}, 2}};
    if (hl_format_has_two_labellings(format) && !format->old_labelling)
        return rotations[version % CYCLE];

    int mapping = format->scheme.bits;
    int axis_bits = format->mcs.bits_per_symbol / 2;
    bool reversed = mapping != HL_BITS_PLAIN && version % 2 != (mapping == HL_BITS_PARITY_PRIORITY);
    /* As in HSDPA, the third and fourth labellings also exchange inner and outer points. */
    axis_labelling axis = {.inverted = mapping == HL_BITS_CORE && version / 2 % 2 ? 2 : 0};
    for (int weakness = 0; weakness < axis_bits; weakness++)
        axis.rank[weakness] = (uint8_t)(reversed ? axis_bits - 1 - weakness : weakness);
    return axis;
}

hl_bit_map hl_format_bit_map(const hl_format *format, int version)
{
    int mapping = format->scheme.bits;
    hl_bit_map map = {.bits_per_symbol = format->mcs.bits_per_symbol,
                      .planes_in_turn =
                          mapping == HL_BITS_PRIORITY || mapping == HL_BITS_PARITY_PRIORITY};
    int axis_bits = map.bits_per_symbol / 2;
    axis_labelling labelling = label_axis(format, version);
    for (int bit = 0; bit < map.bits_per_symbol; bit++) {
        int axis = bit / axis_bits;
        int rank = labelling.rank[bit % axis_bits];
        map.plane[bit] = (uint8_t)(map.planes_in_turn ? 2 * rank + axis : axis * axis_bits + rank);
    }
    map.inverted = (uint8_t)(labelling.inverted | labelling.inverted << axis_bits);
    return map;
}

int hl_format_start_bit(const hl_format *format, int version)
{
    return hl_subpacket_start(hl_format_block_bits(format),
                              hl_format_vectors(format) * vector_bits(format),
                              format->scheme.incremental ? version % SUBPACKETS : 0);
}

int hl_hop_rows(int number, int subframe_rows, int block_rows)
{
    /* Each falls in the middle of the widest stretch that the earlier ones left. */
    static const int eighths[HL_MAX_TRANSMISSIONS] = {0, 4, 2, 6, 1, 5, 3, 7};
    return (int)lround(eighths[number] / 8.0 * subframe_rows / block_rows) * block_rows;
}
