#include "modem/mac/peak_budget.h"

#include "modem/mac/state.h"
#include "phy/ofdm/peak_canceller.h"

/* An error this far below the noise costs 0.07 dB. */
#define BELOW_NOISE_DB 18.0
/* The turbo code needs about this much more SNR than Shannon's bound. */
#define CODE_GAP_DB 2.0
/* Reports level off, in version 1 at 21 dB, so one above this may stand for any SNR. */
#define HIGHEST_TRUSTED_SINR_DB 18.0
/* Antipodal pairs put all of a symbol's power into its middle half. */
#define PAIRED_PEAKS_DB 3.0

static double needed_snr_db(hl_mcs mcs)
{
    return hl_capacity_to_db((float)(mcs.bits_per_symbol * hl_mcs_code_rate(mcs))) + CODE_GAP_DB;
}

/* A fixed MCS and scheme get no quality reports, but only the mean SINR so far. NAN without either.
 */
static double reported_sinr_db(const hl_peer *peer)
{
    double best_db = NAN;
    for (int rank = 0; rank < peer->adaptation.quality.ranks; rank++)
        best_db = fmax(best_db, (peer->adaptation.quality.has_precoded[rank]
                                     ? peer->adaptation.precoded_means
                                     : peer->adaptation.means)[rank]
                                    .sinr_db);
    for (int scheme = 0; scheme < HL_MAX_COUNTED_SCHEMES && peer->adaptation.quality.ranks == 0;
         scheme++) {
        const hl_sinr_report *first = &peer->sinr[scheme][0];
        for (int stream = 0; stream < first->streams; stream++)
            best_db = fmax(best_db, first->mean.measured_db[stream]);
    }
    return best_db;
}

/* A report can be old, and the way back can be the weaker, so both must show a weak link. */
static double link_snr_db(const hl_peer *peer)
{
    double reported_db = peer->node->role->hears_itself ? -INFINITY : reported_sinr_db(peer);
    bool weak = peer->locked && reported_db < HIGHEST_TRUSTED_SINR_DB &&
                peer->figures.snr_db < HIGHEST_TRUSTED_SINR_DB;
    return weak ? fmax(reported_db, peer->figures.snr_db) : INFINITY;
}

/* How far below the signal the error must stay, or INFINITY if there may be none. */
static double error_budget_db(const hl_peer *peer, const hl_schedule *schedule)
{
    /* The MCS for new blocks counts even in an empty burst, so that the level stays steady. */
    double snr_db = needed_snr_db(peer->adaptation.formats[0].mcs);
    for (int index = 0; index < schedule->format_count && schedule->block_count > 0; index++)
        snr_db = fmax(snr_db, needed_snr_db(schedule->formats[index].mcs));
    if (peer->node->air.peak_reduction == HL_PEAKS_AUTO)
        snr_db = fmax(snr_db, link_snr_db(peer));
    return snr_db + BELOW_NOISE_DB;
}

/* As the MCS does, a scheme counts in every burst, whether or not that holds any pairs. */
static bool may_send_pairs(const hl_peer *peer)
{
    const hl_transmission repeat = {.number = 1, .pairs_asked = peer->requests.pairs_asked};
    for (int index = 0; index < peer->adaptation.format_count; index++)
        if (hl_format_row_use(&peer->adaptation.formats[index], &repeat) == HL_USE_ANTIPODAL_PAIRS)
            return true;
    return false;
}

double hl_bearable_peak_reduction_db(const hl_peer *peer, const hl_schedule *schedule)
{
    double papr_db = hl_papr_for_error_db(error_budget_db(peer, schedule)) +
                     (may_send_pairs(peer) ? PAIRED_PEAKS_DB : 0);
    return fmax(HL_NATURAL_PAPR_DB - papr_db, 0);
}
