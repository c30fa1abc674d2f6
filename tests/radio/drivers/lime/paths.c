/* Decodes clocks, synthesisers, mixers, gains and ports from the LMS7002M's registers. */
#include "tests/radio/drivers/lime/paths.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* The cable's `snr` holds at these overall gains. */
#define NOMINAL_TX_GAIN_DB 3.0
#define NOMINAL_RX_GAIN_DB 24.0
#define WRONG_BAND_LOSS_DB 30.0
#define RATE_TOLERANCE 1e-6

static const char *const DIRECTION_NAMES[] = {[RIG_TX] = "tx", [RIG_RX] = "rx"};

typedef struct {
    const char *name;
    double low_hz, high_hz; /* both are 0 for a port that leads nowhere */
    unsigned switch_bit;    /* a Mini's one connector reaches the port only with this set */
} port;

/* By direction and by the chip's code. A board's outermost ports are given the rest of its range.
 */
static const port USB_PORTS[2][4] = {
    [RIG_TX] = {{"NONE", 0, 0, 0},
                {"BAND2", 1.9e9, 3.8e9, 0},
                {"BAND1", 0, 2e9, 0},
                {"BOTH", 0, 0, 0}},
    [RIG_RX] = {{"NONE", 0, 0, 0},
                {"LNAH", 1.9e9, 3.8e9, 0},
                {"LNAL", 0, 1e9, 0},
                {"LNAW", 0.7e9, 2.6e9, 0}},
};
static const port MINI_PORTS[2][4] = {
    [RIG_TX] = {{"NONE", 0, 0, 0},
                {"BAND2", 0, 2e9, 1 << 13},
                {"BAND1", 1.9e9, 3.5e9, 1 << 12},
                {"BOTH", 0, 0, 0}},
    [RIG_RX] = {{"NONE", 0, 0, 0},
                {"LNAH", 1.6e9, 3.5e9, 1 << 8},
                {"LNAL", 0, 0, 0},
                {"LNAW", 0, 2e9, 1 << 9}},
};

/* Logs the next topic's line if it differs from the last. Every pass visits the topics in order. */
__attribute__((format(printf, 3, 4))) static void report(lime_paths *paths, bool is_known,
                                                         const char *format, ...)
{
    char line[LIME_LINE_SIZE] = "", *logged = paths->logged[paths->next_topic++];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (!is_known || strcmp(line, logged) == 0)
        return;
    memcpy(logged, line, sizeof line);
    rig_log(paths->chip->board, "%s", line);
}

static bool is_set(const lime_chip *chip, int bank, unsigned address, int bit)
{
    return lime_chip_bits(chip, bank, address, bit, bit);
}

/* One converter takes the clock whole, and the other takes it divided. */
static double converter_rate_hz(const lime_chip *chip, rig_direction direction)
{
    double clock_hz = lime_chip_clock_hz(chip);
    if (is_set(chip, 0, 0x0086, 11) == (direction == RIG_RX))
        clock_hz /= 1 << lime_chip_bits(chip, 0, 0x0089, 12, 11);
    return direction == RIG_RX ? clock_hz / 4 : clock_hz;
}

/* The two signal processors have much the same layout. */
static unsigned processor_address(rig_direction direction)
{
    return direction == RIG_TX ? 0x0200 : 0x0400;
}

static double sample_rate_hz(const lime_chip *chip, rig_direction direction, int chain)
{
    enum { BYPASSED = 7 };
    unsigned stages = lime_chip_bits(chip, chain, processor_address(direction) + 3, 14, 12);
    return converter_rate_hz(chip, direction) / (stages == BYPASSED ? 1 : 2 << stages);
}

static double mixer_hz(const lime_chip *chip, rig_direction direction, int chain)
{
    bool transmits = direction == RIG_TX;
    unsigned control = transmits ? 0x0208 : 0x040C, table = processor_address(direction) + 0x40;
    if (is_set(chip, chain, control, transmits ? 8 : 7))
        return 0;
    const uint16_t *word =
        &chip->banks[chain][table + 2 + 2 * lime_chip_bits(chip, chain, table, 4, 1)];
    double size_hz = converter_rate_hz(chip, direction) * ldexp(65536.0 * word[0] + word[1], -32);
    return is_set(chip, chain, control, 13) == transmits ? -size_hz : size_hz;
}

static bool is_powered(const lime_chip *chip, rig_direction direction, int chain)
{
    if (!is_set(chip, chain, processor_address(direction), 0))
        return false;
    /* The second chain gets its oscillator through the first. */
    if (direction == RIG_TX)
        return is_set(chip, 0, 0x0020, 2 + chain) && is_set(chip, chain, 0x0100, 0) &&
               (chain == 0 || is_set(chip, 0, 0x0100, 14));
    return is_set(chip, 0, 0x0020, 4 + chain) && is_set(chip, chain, 0x010C, 0) &&
           !is_set(chip, chain, 0x010C, 7) && (chain == 0 || is_set(chip, 0, 0x010D, 0));
}

/* The receiver takes the transmitter's synthesiser or its own. With both it hears nothing. */
static double follow_rx_synthesiser(lime_paths *paths)
{
    static const char *const SOURCES[2][2] = {{"none", "own"}, {"shared", "both"}};
    bool is_shared = !is_set(paths->chip, LIME_SXT_BANK, 0x011C, 6);
    bool own_runs = !is_set(paths->chip, LIME_SXR_BANK, 0x011C, 1);
    report(paths, true, "synthesiser rx %s", SOURCES[is_shared][own_runs]);
    if (is_shared == own_runs)
        return 0;
    return lime_chip_synthesiser_hz(paths->chip, is_shared ? LIME_SXT_BANK : LIME_SXR_BANK);
}

static double follow_tx_gain(lime_paths *paths, int chain)
{
    int loss = (int)lime_chip_bits(paths->chip, chain, 0x0101, 5, 1);
    int pad_db = loss <= 10 ? 52 - loss : 62 - 2 * loss;
    double iamp_db = lime_chip_iamp_db(paths->chip, chain);
    report(paths, true, "gain tx %d %ld PAD=%d IAMP=%.1f", chain, lround(pad_db + iamp_db), pad_db,
           iamp_db);
    return pad_db + iamp_db - NOMINAL_TX_GAIN_DB;
}

static double follow_rx_gain(lime_paths *paths, int chain)
{
    int code = (int)lime_chip_bits(paths->chip, chain, 0x0113, 9, 6);
    int lna_db = code >= 9 ? 15 + code : 3 * (code - 1);
    int pga_db = (int)lime_chip_bits(paths->chip, chain, 0x0119, 4, 0) - 12;
    double tia_db = lime_chip_tia_db(paths->chip, chain), gain_db = lna_db + tia_db + pga_db;
    report(paths, true, "gain rx %d %g LNA=%d TIA=%g PGA=%d", chain, gain_db, lna_db, tia_db,
           pga_db);
    return gain_db - NOMINAL_RX_GAIN_DB;
}

static const port *selected_port(const lime_paths *paths, rig_direction direction, int chain)
{
    unsigned code = direction == RIG_TX ? lime_chip_bits(paths->chip, chain, 0x0103, 11, 10)
                                        : lime_chip_bits(paths->chip, chain, 0x010D, 8, 7);
    return &(paths->is_mini ? MINI_PORTS : USB_PORTS)[direction][code];
}

/* Returns whether the chain passes a signal. */
static bool follow_chain(lime_paths *paths, rig_direction direction, int chain, double lo_hz,
                         unsigned switches)
{
    const lime_chip *chip = paths->chip;
    const char *name = DIRECTION_NAMES[direction];
    double offset_hz = mixer_hz(chip, direction, chain);
    bool is_clocked = lime_chip_clock_hz(chip) > 0;
    if (offset_hz == 0)
        report(paths, is_clocked, "mixer %s %d off", name, chain);
    else
        report(paths, is_clocked, "mixer %s %d %.0f", name, chain, offset_hz);
    rig_set_mixer(chip->board, direction, chain, offset_hz);

    const port *used = selected_port(paths, direction, chain);
    report(paths, true, "port %s %d %s", name, chain, used->name);
    bool is_connected = used->high_hz > 0 && (switches & used->switch_bit) == used->switch_bit;
    bool is_in_band = lo_hz >= used->low_hz && lo_hz <= used->high_hz;

    double gain_db = (direction == RIG_TX ? follow_tx_gain : follow_rx_gain)(paths, chain);
    rig_set_gain(chip->board, direction, chain, gain_db - (is_in_band ? 0 : WRONG_BAND_LOSS_DB));
    /* The cable's noise follows the receive gain, so a mere loss there would cost no SNR. */
    return lo_hz > 0 && is_connected && (is_in_band || direction == RIG_TX) &&
           is_powered(chip, direction, chain) &&
           fabs(sample_rate_hz(chip, direction, chain) / paths->rate_hz - 1) < RATE_TOLERANCE;
}

static unsigned follow_direction(lime_paths *paths, rig_direction direction, unsigned switches)
{
    double lo_hz = direction == RIG_RX ? follow_rx_synthesiser(paths)
                                       : lime_chip_synthesiser_hz(paths->chip, LIME_SXT_BANK);
    report(paths, lo_hz > 0, "lo %s %.0f", DIRECTION_NAMES[direction], lo_hz);
    if (lo_hz > 0)
        rig_set_lo(paths->chip->board, direction, lo_hz);
    unsigned live_mask = 0;
    for (int chain = 0; chain < RIG_MAX_CHAINS; chain++)
        if (paths->chain_mask >> chain & 1 &&
            follow_chain(paths, direction, chain, lo_hz, switches))
            live_mask |= 1U << chain;
    return live_mask;
}

bool lime_paths_start(lime_paths *paths, const lime_chip *chip, bool is_mini, unsigned chain_mask)
{
    /* The cable counts in whole hertz. The divider's last bit is worth far less than `ppm`. */
    *paths = (lime_paths){.chip = chip,
                          .is_mini = is_mini,
                          .chain_mask = chain_mask,
                          .rate_hz = round(sample_rate_hz(chip, RIG_RX, 0))};
    return rig_set_rate(chip->board, paths->rate_hz);
}

void lime_paths_follow(lime_paths *paths, unsigned switches, unsigned live_masks[2])
{
    double rate_hz = sample_rate_hz(paths->chip, RIG_RX, 0);
    paths->next_topic = 0;
    report(paths, rate_hz > 0, "rate %.0f", rate_hz);
    live_masks[RIG_RX] = follow_direction(paths, RIG_RX, switches);
    live_masks[RIG_TX] = follow_direction(paths, RIG_TX, switches);
}
