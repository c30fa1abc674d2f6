/* Carries out the NIOS's commands for the transceiver: rate, tuning, filters, gains, enables. */
#include "tests/radio/drivers/bladerf/bladerf.h"

#include <inttypes.h>
#include <string.h>

enum { STATUS, INIT, ENABLE, RATE, FREQUENCY, BANDWIDTH, GAIN_MODE, GAIN, RSSI, FIR, MUTE };
enum { INIT_ON = 1, MODE_MANUAL = 1, MODE_SLOW_AGC = 3 };
enum { FIRST_RATE_HZ = 30720000, FIRST_BANDWIDTH_HZ = 18000000, FIRST_ATTENUATION_MDB = 10000 };
#define FIRST_FREQUENCY_HZ 2400000000U
#define TX_TOP_GAIN_DB 66.0
#define TX_MUTED_GAIN_DB (TX_TOP_GAIN_DB - 89.75)
/* The cable's `snr` holds at harqlink's default gains: this, and each band's `usual_db`. */
#define TX_USUAL_GAIN_DB (-7.0)

typedef struct {
    uint64_t up_to_hz;
    int top_db, usual_db; /* these are overall gains */
    int chip_offset_db;   /* the chip counts its gain this much higher */
} rx_band;

static const rx_band RX_BANDS[] = {
    {1300000000, 60, 22, 17}, {4000000000, 60, 22, 11}, {UINT64_MAX, 60, 24, 2}};

typedef struct {
    uint64_t frequency_hz, bandwidth_hz, fir;
    struct {
        uint64_t enabled, muted, gain_mode;
        uint64_t gain; /* the chip's dB to receive, or thousandths of a dB of attenuation */
    } chains[RIG_MAX_CHAINS];
} path;

static struct {
    uint64_t init_state, rate_hz;
    path paths[DIRECTIONS];
} rfic;

static const rx_band *band(void)
{
    const rx_band *found = RX_BANDS;
    while (rfic.paths[RIG_RX].frequency_hz > found->up_to_hz)
        found++;
    return found;
}

static bool has_agc_on(int chain)
{
    return rfic.paths[RIG_RX].chains[chain].gain_mode != MODE_MANUAL;
}

static double overall_gain_db(rig_direction direction, int chain)
{
    double gain = (int32_t)rfic.paths[direction].chains[chain].gain;
    return direction == RIG_RX ? gain - band()->chip_offset_db : TX_TOP_GAIN_DB - gain / 1000;
}

static void apply_gain(rig_direction direction, int chain)
{
    /* Between bursts the AGC hears only noise, and climbs to the top. The rig leaves it there. */
    if (direction == RIG_RX && has_agc_on(chain))
        rfic.paths[RIG_RX].chains[chain].gain =
            (uint64_t)band()->top_db + (uint64_t)band()->chip_offset_db;
    bool muted = rfic.paths[direction].chains[chain].muted;
    double gain_db = muted ? TX_MUTED_GAIN_DB : overall_gain_db(direction, chain);
    rig_set_gain(blade.board, direction, chain,
                 gain_db - (direction == RIG_RX ? band()->usual_db : TX_USUAL_GAIN_DB));
}

static void apply_path(rig_direction direction)
{
    rig_set_lo(blade.board, direction, (double)rfic.paths[direction].frequency_hz);
    rig_set_filter(blade.board, direction, (double)rfic.paths[direction].bandwidth_hz);
    for (int chain = 0; chain < RIG_MAX_CHAINS; chain++)
        apply_gain(direction, chain);
}

static bool apply_rate(void)
{
    blade.rate_hz = (double)rfic.rate_hz;
    return rig_set_rate(blade.board, blade.rate_hz);
}

void blade_rfic_reset(void)
{
    memset(&rfic, 0, sizeof rfic);
    rfic.rate_hz = FIRST_RATE_HZ;
    apply_rate();
    for (int chain = 0; chain < RIG_MAX_CHAINS; chain++) {
        rfic.paths[RIG_TX].chains[chain].gain = FIRST_ATTENUATION_MDB;
        rfic.paths[RIG_RX].chains[chain].gain_mode = MODE_SLOW_AGC;
        rig_log(blade.board, "agc %d on", chain);
    }
    for (rig_direction direction = RIG_TX; direction <= RIG_RX; direction++) {
        rfic.paths[direction].frequency_hz = FIRST_FREQUENCY_HZ;
        rfic.paths[direction].bandwidth_hz = FIRST_BANDWIDTH_HZ;
        apply_path(direction);
    }
}

unsigned blade_rfic_enabled_mask(rig_direction direction)
{
    const path *side = &rfic.paths[direction];
    return (side->chains[0].enabled ? 1U : 0) | (side->chains[1].enabled ? 2U : 0);
}

static uint64_t *setting_of(unsigned command, rig_direction direction, int chain)
{
    path *side = &rfic.paths[direction];
    uint64_t *const settings[] = {[INIT] = &rfic.init_state,
                                  [ENABLE] = &side->chains[chain].enabled,
                                  [RATE] = &rfic.rate_hz,
                                  [FREQUENCY] = &side->frequency_hz,
                                  [BANDWIDTH] = &side->bandwidth_hz,
                                  [GAIN_MODE] = &side->chains[chain].gain_mode,
                                  [GAIN] = &side->chains[chain].gain,
                                  [FIR] = &side->fir,
                                  [MUTE] = &side->chains[chain].muted};
    return command <= MUTE ? settings[command] : NULL;
}

static bool take_effect(unsigned command, rig_direction direction, int chain, uint64_t data)
{
    const char *name = blade_name_of(direction);
    switch (command) {
    case RATE:
        rig_log(blade.board, "rate %" PRIu64, data);
        return apply_rate();
    case FREQUENCY:
    case BANDWIDTH:
        apply_path(direction);
        rig_log(blade.board, "%s %s %" PRIu64, command == FREQUENCY ? "lo" : "filter", name, data);
        break;
    case GAIN_MODE:
        /* The default mode reads back as the mode that it stands for. */
        rfic.paths[RIG_RX].chains[chain].gain_mode = data ? data : MODE_SLOW_AGC;
        apply_gain(direction, chain);
        rig_log(blade.board, "agc %d %s", chain, has_agc_on(chain) ? "on" : "off");
        break;
    case GAIN:
        apply_gain(direction, chain);
        rig_log(blade.board, "gain %s %d %g", name, chain, overall_gain_db(direction, chain));
        break;
    case MUTE:
        apply_gain(direction, chain);
        break;
    default:
        break;
    }
    return true;
}

bool blade_rfic_command(unsigned address, bool writes, uint64_t *data)
{
    unsigned command = address & 0xff;
    rig_direction direction = address >> 8 & 1 ? RIG_TX : RIG_RX;
    int chain = (int)(address >> 9 & 1);
    if (command == STATUS) {
        *data = rfic.init_state == INIT_ON;
        return true;
    }
    uint64_t *setting = setting_of(command, direction, chain);
    if (!setting)
        return false;
    if (!writes) {
        *data = *setting;
        return true;
    }
    *setting = *data;
    return take_effect(command, direction, chain, *data);
}
