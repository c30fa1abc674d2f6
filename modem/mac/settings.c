#include "modem/mac/settings.h"

static bool check_live_limits(const hl_air_config *air, hl_error *error)
{
    if (air->schemes.count > HL_MAX_SCHEMES)
        return hl_refuse(error, "a live link compares at most %d schemes; list fewer, or use sweep",
                         HL_MAX_SCHEMES);
    if (air->receivers.count > 1)
        return hl_refuse(error,
                         "a live link runs one receiver; name one, or compare them with sweep");
    if (air->mcs.rate == HL_RATE_UNCODED)
        return hl_refuse(error, "only sweep runs uncoded; give --mcs a code rate, as in qpsk-1/2");
    if (air->version == 1 && !hl_mcs_in_version_1(air->mcs))
        return hl_refuse(error, "version 1 of the air interface has only qpsk, 16qam and 64qam, at "
                                "a rate of 1/4, 1/3, 1/2, 2/3, 3/4 or 5/6; take one of those for "
                                "--mcs, or drop --air-version");
    return true;
}

/* The frame must hold the automatic MCS's first choice, which has one stream if it may. */
static void assume_first_choice(hl_link_plan *plan, hl_automatic automatic)
{
    hl_adaptation adaptation;
    hl_adaptation_reset(&adaptation, plan, automatic);
    for (int index = 0; index < plan->format_count; index++)
        plan->formats[index] = adaptation.formats[index];
}

static bool has_fixed_streams(const hl_link_plan *plan, int version)
{
    /* Schemes that are compared keep the same streams, and a file's precoders have one rank. */
    if (plan->format_count == 1 && hl_scheme_is_precoded(plan->formats[0].scheme))
        return version == 1 || plan->codebook.tag >= HL_CODEBOOK_FIRST_HASH;
    for (int index = 0; index < plan->format_count; index++)
        if (plan->formats[index].scheme.space >= HL_SPACE_STTD)
            return true;
    return false;
}

bool hl_node_settings_plan(hl_node_settings *settings, const hl_air_config *asked,
                           const hl_role_ops *role, hl_error *error)
{
    hl_air_config air = *asked;
    if (role->suit_settings && !role->suit_settings(&air, error))
        return false;
    hl_automatic *automatic = &settings->automatic;
    *automatic = (hl_automatic){.mcs = hl_mcs_is_auto(air.mcs), .scheme = !air.schemes.count};
    automatic->block_size = automatic->mcs && air.block_bits == 0;
    /* Every scheme accepts these stand-ins, which link adaptation then replaces. */
    if (automatic->mcs)
        air.mcs = (hl_mcs){4, HL_RATE_1_2};
    if (automatic->scheme)
        air.schemes = HL_ONLY_CHASE;
    /* Stations can have their best sub-bands only if their blocks keep to them. */
    if (air.stations > 1 && air.spread == HL_SPREAD_AUTO && !automatic->mcs && air.bundle < 4 &&
        role->serves_stations)
        air.spread = HL_SPREAD_LOCALIZED;

    automatic->allocation = air.spread == HL_SPREAD_AUTO && air.bundle <= 1;

    hl_link_plan plans[2];
    if (!hl_link_plan_init(&plans[HL_DOWNLINK], &air, HL_DOWNLINK, error) ||
        !hl_link_plan_init(&plans[HL_UPLINK], &air, HL_UPLINK, error) ||
        !check_live_limits(&air, error))
        return false;
    automatic->streams =
        automatic->mcs && air.streams == 0 && !has_fixed_streams(&plans[HL_DOWNLINK], air.version);
    settings->plan = plans[role->sends];
    automatic->precoding = automatic->scheme && air.bundle <= 1 && settings->plan.tx_antennas > 1 &&
                           hl_link_plan_add_codebook(&settings->plan, air.codebook);
    /* An automatic MCS sends one stream instead, which does a bundle's job. */
    automatic->bundle =
        automatic->scheme && !automatic->mcs && air.bundle == 0 && air.max_transmissions % 2 == 0;
    hl_link_plan_codebooks(&settings->plan, air.codebook, &settings->codebooks);
    settings->receiver = air.receivers.kinds[0];
    assume_first_choice(&plans[HL_DOWNLINK], *automatic);
    assume_first_choice(&plans[HL_UPLINK], *automatic);
    return hl_budget_frame(&air, &plans[HL_DOWNLINK],
                           hl_role_is_two_way(role) ? &plans[HL_UPLINK] : NULL, &settings->budget,
                           error);
}
