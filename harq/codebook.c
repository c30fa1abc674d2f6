#include "harq/codebook.h"

#include <string.h>

#include "phy/channel/spec.h"

enum { VECTORS_802_16E = 8, MAX_MATRIX_TEXT = 2048 };

/* V(N,1,3) for 2, 3 and 4 antennas, as real and imaginary parts. Not confirmed by the standard. */
static const float vectors_802_16e[3][VECTORS_802_16E][2 * HL_MAX_ANTENNAS] = {
    {{1},
     {0.7940F, 0, -0.5801F, 0.1818F},
     {0.7940F, 0, 0.0576F, 0.6051F},
     {0.7941F, 0, -0.2978F, -0.5298F},
     {0.7941F, 0, 0.6038F, 0.0689F},
     {0.3289F, 0, 0.6614F, 0.6740F},
     {0.5112F, 0, 0.4754F, -0.7160F},
     {0.3289F, 0, -0.8779F, -0.3481F}},
    {{1},
     {0.5000F, 0, -0.7201F, -0.3126F, 0.2483F, -0.2684F},
     {0.5000F, 0, -0.0659F, 0.1371F, -0.6283F, -0.5763F},
     {0.5000F, 0, -0.0063F, 0.6527F, 0.4621F, -0.3321F},
     {0.5000F, 0, 0.7171F, 0.3202F, -0.2533F, 0.2626F},
     {0.4954F, 0, 0.4819F, -0.4517F, 0.2963F, -0.4801F},
     {0.5000F, 0, 0.0686F, -0.1386F, 0.6200F, 0.5845F},
     {0.5000F, 0, -0.0054F, -0.6540F, -0.4566F, 0.3374F}},
    {{1},
     {0.3780F, 0, -0.2698F, -0.5668F, 0.5957F, 0.1578F, 0.1587F, -0.2411F},
     {0.3780F, 0, -0.7103F, 0.1326F, -0.2350F, -0.1467F, 0.1371F, 0.4893F},
     {0.3780F, 0, 0.2830F, -0.0940F, 0.0702F, -0.8261F, -0.2801F, 0.0491F},
     {0.3780F, 0, -0.0841F, 0.6478F, 0.0184F, 0.0490F, -0.3272F, -0.5662F},
     {0.3780F, 0, 0.5247F, 0.3532F, 0.4115F, 0.1825F, 0.2639F, 0.4299F},
     {0.3780F, 0, 0.2058F, -0.1369F, -0.5211F, 0.0833F, 0.6136F, -0.3755F},
     {0.3780F, 0, 0.0618F, -0.3332F, -0.3456F, 0.5029F, -0.5704F, 0.2113F}},
};

/* LTE's four-port generators, as phases in eighths of a turn, and the columns for each rank. */
static const struct {
    uint8_t eighths[HL_MAX_ANTENNAS];
    const char *columns[HL_MAX_STREAMS];
} generators_lte[] = {
    {{0, 4, 4, 4}, {"1", "14", "124", "1234"}}, {{0, 6, 0, 2}, {"1", "12", "123", "1234"}},
    {{0, 0, 4, 0}, {"1", "12", "123", "3214"}}, {{0, 2, 0, 6}, {"1", "12", "123", "3214"}},
    {{0, 5, 6, 7}, {"1", "14", "124", "1234"}}, {{0, 7, 2, 5}, {"1", "14", "124", "1234"}},
    {{0, 1, 6, 3}, {"1", "13", "134", "1324"}}, {{0, 3, 2, 1}, {"1", "13", "134", "1324"}},
    {{0, 4, 0, 0}, {"1", "12", "124", "1234"}}, {{0, 6, 4, 6}, {"1", "14", "134", "1234"}},
    {{0, 0, 0, 4}, {"1", "13", "123", "1324"}}, {{0, 2, 4, 2}, {"1", "13", "134", "1324"}},
    {{0, 4, 4, 0}, {"1", "12", "123", "1234"}}, {{0, 4, 0, 4}, {"1", "13", "123", "1324"}},
    {{0, 0, 4, 4}, {"1", "13", "123", "3214"}}, {{0, 0, 0, 0}, {"1", "12", "123", "1234"}},
};

static bool normalize(hl_space_map *precoder)
{
    float power = 0;
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        for (int stream = 0; stream < HL_MAX_STREAMS; stream++)
            power += hl_power_of(precoder->weight[antenna][stream]);
    if (!isnormal(power))
        return false;
    for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
        for (int stream = 0; stream < HL_MAX_STREAMS; stream++)
            precoder->weight[antenna][stream] /= sqrtf(power);
    return true;
}

/* Adds the named columns, counted from '1', of the reflection I - 2 w w^H / (w^H w). */
static void add_reflection(hl_codebook *codebook, const float complex *normal, const char *columns)
{
    float power = 0;
    for (int antenna = 0; antenna < codebook->antennas; antenna++)
        power += hl_power_of(normal[antenna]);
    float factor = power > 0 ? 2 / power : 0;
    hl_space_map *precoder = &codebook->precoders[codebook->count++];
    for (int stream = 0; stream < codebook->streams; stream++) {
        int column = columns[stream] - '1';
        for (int antenna = 0; antenna < codebook->antennas; antenna++)
            precoder->weight[antenna][stream] =
                (float)(antenna == column) - factor * normal[antenna] * conjf(normal[column]);
    }
    (void)normalize(precoder);
}

static void fill_802_16e(hl_codebook *codebook)
{
    /* With one stream fewer than antennas, leaving out the vector itself packs best. */
    bool complement = codebook->antennas > 2 && codebook->streams == codebook->antennas - 1;
    for (int index = 0; index < VECTORS_802_16E; index++) {
        const float *parts = vectors_802_16e[codebook->antennas - 2][index];
        float power = 0;
        for (int part = 0; part < 2 * HL_MAX_ANTENNAS; part++)
            power += parts[part] * parts[part];
        float complex normal[HL_MAX_ANTENNAS];
        for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
            normal[antenna] = hl_complex(parts[2 * antenna], parts[2 * antenna + 1]) / sqrtf(power);
        normal[0] -= 1;
        add_reflection(codebook, normal, complement ? "234" : "1234");
    }
}

static void fill_lte_two_ports(hl_codebook *codebook)
{
    static const double turns[2][4] = {{0, 0.5, 0.25, 0.75}, {0, 0.25}};
    codebook->count = codebook->streams == 1 ? 4 : 2;
    for (int index = 0; index < codebook->count; index++) {
        hl_space_map *precoder = &codebook->precoders[index];
        for (int stream = 0; stream < codebook->streams; stream++) {
            precoder->weight[0][stream] = 1;
            precoder->weight[1][stream] =
                hl_phasor(turns[codebook->streams - 1][index] + 0.5 * stream);
        }
        (void)normalize(precoder);
    }
}

static void fill_lte_four_ports(hl_codebook *codebook)
{
    for (int index = 0; index < HL_COUNT(generators_lte); index++) {
        float complex normal[HL_MAX_ANTENNAS];
        for (int antenna = 0; antenna < HL_MAX_ANTENNAS; antenna++)
            normal[antenna] = hl_phasor(generators_lte[index].eighths[antenna] / 8.0);
        add_reflection(codebook, normal, generators_lte[index].columns[codebook->streams - 1]);
    }
}

bool hl_codebook_init(hl_codebook *codebook, int tag, int antennas, int streams, hl_error *error)
{
    *codebook = (hl_codebook){.tag = (uint8_t)tag, .antennas = antennas, .streams = streams};
    if (antennas < 2 || streams > antennas)
        return hl_refuse(error, "no codebook maps %d streams to %d antennas; raise --antennas",
                         streams, antennas);
    if (tag == HL_CODEBOOK_802_16E)
        fill_802_16e(codebook);
    else if (antennas == 2)
        fill_lte_two_ports(codebook);
    else if (antennas == 4)
        fill_lte_four_ports(codebook);
    else
        return hl_refuse(error, "LTE has no codebook for 3 antennas; use --codebook 802.16e");
    return true;
}

void hl_codebook_set_init(hl_codebook_set *set, int tag, int antennas)
{
    for (int streams = 1; streams <= HL_MAX_STREAMS; streams++)
        (void)hl_codebook_init(&set->by_rank[streams - 1], tag, antennas, streams, NULL);
}

static bool add_matrix(hl_codebook *codebook, const char *start, size_t length, hl_error *error)
{
    int number = codebook->count + 1;
    if (codebook->count == HL_MAX_PRECODERS)
        return hl_refuse(error, "there are more than %d precoders; drop some", HL_MAX_PRECODERS);
    if (length >= MAX_MATRIX_TEXT)
        return hl_refuse(error, "precoder %d is over %d bytes; put a blank line between precoders",
                         number, MAX_MATRIX_TEXT);
    char text[MAX_MATRIX_TEXT] = {0};
    memcpy(text, start, length);
    hl_channel_matrix matrix = {0};
    if (!hl_channel_matrix_parse(text, &matrix, error))
        return hl_refuse(error, "precoder %d: %s", number, error ? error->text : "");
    if (number > 1 && (matrix.rows != codebook->antennas || matrix.columns != codebook->streams))
        return hl_refuse(error, "precoder %d is %dx%d, but the first is %dx%d; make them alike",
                         number, matrix.rows, matrix.columns, codebook->antennas,
                         codebook->streams);
    codebook->antennas = matrix.rows;
    codebook->streams = matrix.columns;
    hl_space_map *precoder = &codebook->precoders[codebook->count++];
    for (int row = 0; row < matrix.rows; row++)
        memcpy(precoder->weight[row], matrix.entry[row],
               sizeof(float complex) * (size_t)matrix.columns);
    return normalize(precoder) || hl_refuse(error, "precoder %d has no power; remove it", number);
}

static uint8_t hash_entries(const hl_codebook *codebook)
{
    uint32_t hash = 0;
    for (int index = 0; index < codebook->count; index++)
        for (int entry = 0; entry < HL_MAX_ANTENNAS * HL_MAX_STREAMS; entry++) {
            float complex weight =
                codebook->precoders[index].weight[entry / HL_MAX_STREAMS][entry % HL_MAX_STREAMS];
            hash = hash * 31 + (uint32_t)lroundf(100 * crealf(weight));
            hash = hash * 31 + (uint32_t)lroundf(100 * cimagf(weight));
        }
    return (uint8_t)(HL_CODEBOOK_FIRST_HASH + hash % (256 - HL_CODEBOOK_FIRST_HASH));
}

bool hl_codebook_parse(hl_codebook *codebook, const char *text, hl_error *error)
{
    *codebook = (hl_codebook){0};
    const char *start = NULL;
    for (const char *line = text;; line += *line != 0) {
        char first = line[strspn(line, " \t\r")];
        bool blank = first == '\n' || first == 0;
        if (blank && start && !add_matrix(codebook, start, (size_t)(line - start), error))
            return false;
        if (first == 0)
            break;
        if (blank)
            start = NULL;
        else if (!start && !hl_starts_comment(line + strspn(line, " \t\r")))
            start = line;
        line += strcspn(line, "\n");
    }
    codebook->tag = hash_entries(codebook);
    return codebook->count > 0 ||
           hl_refuse(error, "there is no precoder; write a row for each antenna and a column for "
                            "each stream");
}
