#include "modem/frame/link_plan.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "harq/ici_canceller.h"
#include "modem/config/text_file.h"

enum { DEFAULT_BLOCK_BITS = 960 };

static bool read_codebook(hl_codebook *codebook, const char *path, hl_error *error)
{
    char *text = hl_text_file_read(path, error);
    if (!text)
        return false;
    bool parsed = hl_codebook_parse(codebook, text, error);
    free(text);
    return parsed || hl_refuse(error, "%s: %s", path, error->text);
}

/* NULL unless the name is file:PATH. */
static const char *codebook_path(const char *name)
{
    return strncasecmp(name, "file:", 5) ? NULL : name + 5;
}

static int built_in_tag(const char *name)
{
    return strcasecmp(name, "lte") ? HL_CODEBOOK_802_16E : HL_CODEBOOK_LTE;
}

static bool plan_codebook(hl_link_plan *plan, const char *name, hl_error *error)
{
    hl_codebook *codebook = &plan->codebook;
    if (codebook_path(name))
        return (codebook->antennas == plan->tx_antennas && codebook->streams == plan->streams) ||
               hl_refuse(
                   error,
                   "the codebook's precoders are %dx%d, but the link has %d transmit antennas "
                   "and %d streams; change --antennas or --streams",
                   codebook->antennas, codebook->streams, plan->tx_antennas, plan->streams);
    return hl_codebook_init(codebook, built_in_tag(name), plan->tx_antennas, plan->streams, error);
}

bool hl_link_plan_add_codebook(hl_link_plan *plan, const char *name)
{
    return !codebook_path(name) && plan_codebook(plan, name, NULL);
}

void hl_link_plan_codebooks(const hl_link_plan *plan, const char *name, hl_codebook_set *set)
{
    *set = (hl_codebook_set){0};
    if (codebook_path(name))
        set->by_rank[plan->codebook.streams - 1] = plan->codebook;
    else
        hl_codebook_set_init(set, built_in_tag(name), plan->tx_antennas);
}

static bool has_version_1_scheme(hl_format format)
{
    hl_format nearest = hl_format_for_version_1(format);
    format.old_labelling = nearest.old_labelling;
    return hl_format_equal(&format, &nearest);
}

bool hl_link_plan_has_version_1_schemes(const hl_link_plan *plan)
{
    for (int index = 0; index < plan->format_count; index++)
        if (!has_version_1_scheme(plan->formats[index]))
            return false;
    return true;
}

/* Completes a format that has its scheme. */
static bool plan_format(hl_link_plan *plan, const hl_air_config *air, hl_format *format,
                        hl_error *error)
{
    if (format->scheme.space == HL_SPACE_STTD)
        format->streams = HL_MAX_STREAMS;
    if (format->scheme.space == HL_SPACE_CUSTOM) {
        format->custom = air->patterns.table;
        if (!format->custom.count)
            return hl_refuse(error,
                             "the scheme custom needs a table, such as --patterns '1 2, -2* 1*'");
    }
    if (!hl_format_check(format, error))
        return false;
    if (air->version == 1 && !has_version_1_scheme(*format))
        return hl_refuse(error, "version 1 of the air interface has neither parity-priority nor "
                                "j in a pattern; drop --air-version");
    format->old_labelling = air->version == 1 && hl_format_has_two_labellings(format);
    if (hl_scheme_is_precoded(format->scheme)) {
        if (!plan_codebook(plan, air->codebook, error))
            return false;
        format->codebook_tag = plan->codebook.tag;
    }
    return true;
}

static bool has_scheme(const hl_link_plan *plan, hl_scheme scheme)
{
    for (int index = 0; index < plan->format_count; index++)
        if (hl_scheme_equal(plan->formats[index].scheme, scheme))
            return true;
    return false;
}

static bool plan_schemes(hl_link_plan *plan, const hl_air_config *air, const hl_format *chase,
                         hl_direction direction, hl_error *error)
{
    for (int index = 0; index < air->schemes.count; index++) {
        char *name = plan->names[plan->format_count];
        memcpy(name, air->schemes.names[index], HL_SCHEME_NAME_SIZE);
        hl_format format = *chase;
        format.scheme = air->schemes.schemes[index];
        if (!plan_format(plan, air, &format, direction == HL_DOWNLINK ? error : NULL)) {
            if (direction == HL_DOWNLINK)
                return false;
            format = *chase;
            hl_scheme_name(format.scheme, name);
        }
        if (has_scheme(plan, format.scheme)) {
            if (direction == HL_DOWNLINK)
                return hl_refuse(error, "--scheme lists %s twice; name it once", name);
            continue;
        }
        plan->formats[plan->format_count++] = format;
    }
    return true;
}

static hl_row_order choose_order(const hl_link_plan *plan, hl_spread spread)
{
    if (hl_format_bundle(&plan->formats[0]) == 4)
        return HL_ORDER_DISTRIBUTED_FOURS;
    bool needs_pairs = hl_format_bundle(&plan->formats[0]) == 2;
    bool likes_localized = false;
    for (int index = 0; index < plan->format_count; index++) {
        hl_scheme scheme = plan->formats[index].scheme;
        needs_pairs |= scheme.space == HL_SPACE_STTD;
        /* A block that is spread over the band has nowhere to hop to, and no best pattern. */
        likes_localized |= hl_scheme_is_precoded(scheme) || scheme.space == HL_SPACE_ADAPTIVE ||
                           scheme.subcarriers == HL_SUBCARRIERS_HOP;
    }
    if (spread == HL_SPREAD_LOCALIZED || (spread == HL_SPREAD_AUTO && likes_localized))
        return HL_ORDER_LOCALIZED;
    return needs_pairs ? HL_ORDER_DISTRIBUTED_PAIRS : HL_ORDER_DISTRIBUTED;
}

static bool plan_chase_format(const hl_link_plan *plan, const hl_air_config *air, hl_format *format,
                              hl_error *error)
{
    int size = hl_block_size_index(air->block_bits ? air->block_bits : DEFAULT_BLOCK_BITS);
    if (size < 0)
        return hl_refuse(
            error,
            "the turbo code has no block of %d bits; use 48, 72, 96, 144, 192, 216, 240, "
            "288, 360, 384, 432, 480, 960, 1920, 2880, 3840 or 4800",
            air->block_bits);
    if (air->bundle == 3 || air->bundle > 4)
        return hl_refuse(error, "--bundle is 1, 2 or 4");
    *format = (hl_format){.mcs = air->mcs,
                          .block_size = (uint8_t)size,
                          .tx_antennas = (uint8_t)plan->tx_antennas,
                          .streams = (uint8_t)plan->streams,
                          .max_transmissions = (uint8_t)air->max_transmissions,
                          .bundle_log2 = (uint8_t)(air->bundle == 4 ? 2 : air->bundle == 2),
                          .always_retransmit = air->always_retransmit};
    return hl_format_check(format, error);
}

bool hl_link_plan_init(hl_link_plan *plan, const hl_air_config *air, hl_direction direction,
                       hl_error *error)
{
    bool down = direction == HL_DOWNLINK;
    *plan = (hl_link_plan){.tx_antennas = down ? air->base_antennas : air->station_antennas,
                           .rx_antennas = down ? air->station_antennas : air->base_antennas};
    plan->streams = air->streams ? air->streams : hl_min(plan->tx_antennas, plan->rx_antennas);
    if (!down)
        plan->streams = hl_min(plan->streams, plan->tx_antennas);
    if (codebook_path(air->codebook)) {
        if (!read_codebook(&plan->codebook, codebook_path(air->codebook), error))
            return false;
    } else if (strcasecmp(air->codebook, "802.16e") != 0 && strcasecmp(air->codebook, "lte") != 0) {
        return hl_refuse(error, "there is no codebook '%.40s'; use 802.16e, lte or file:PATH",
                         air->codebook);
    }
    if (hl_mcs_is_auto(air->mcs) || !air->schemes.count)
        return hl_refuse(error, "only a live link adapts; name the --mcs and the --scheme");
    if (air->ici_cancel && air->base_antennas > HL_ICI_MAX_TX_ANTENNAS)
        return hl_refuse(error,
                         "--ici-cancel follows one or two transmit antennas, since more have "
                         "too few pilots; use --antennas 2x2, or --scheme ici");
    if (air->bundle == 4 && air->spread == HL_SPREAD_LOCALIZED)
        return hl_refuse(error,
                         "a bundle of 4 does not divide the six symbols of a resource block; "
                         "drop --allocation localized");
    hl_format chase;
    if (!hl_numerology_init(&plan->numerology, air->profile_mhz, air->prefix_divisor, error) ||
        !plan_chase_format(plan, air, &chase, error) ||
        !plan_schemes(plan, air, &chase, direction, error))
        return false;
    plan->order = choose_order(plan, air->spread);
    return true;
}
