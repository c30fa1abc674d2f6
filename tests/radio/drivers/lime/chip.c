/* Keeps the LMS7002M's registers, and answers for the parts of the chip that measure or compute. */
#include "tests/radio/drivers/lime/chip.h"

#include <math.h>

enum {
    MCU_INPUT = 0x0000,
    MCU_RESULT = 0x0001,
    MCU_CONTROL = 0x0002,
    BANK_SELECT = 0x0020,
    REVISION = 0x002F,
    CLOCK_COMPARATORS = 0x008C,
    FIRST_BANKED = 0x0100,
    SYNTHESISER_COMPARATORS = 0x0123,
    RSSI_HIGH_BITS = 0x040F,
    ADC_COMPARATORS = 0x0601,
    THERMOMETER = 0x0606,
};
enum { REVISION_3 = 0x3841, ADC_IS_TRIMMED = 1 << 5, READS_41_CELSIUS = 0x6462 };
enum { MCU_TAKE_BYTE = 1 << 2, MCU_RUN = 1 << 3 };
enum { CALIBRATE_TX = 1, CALIBRATE_RX, SET_WIDTH, TUNE_RX_FILTER = 5, TUNE_TX_FILTER, NAME = 255 };
enum { MCU_OK = 0, MCU_LOOPBACK_IS_WEAK = 5, CALIBRATION_PROGRAM = 5 };
enum { VCO_SLOW = 0, VCO_LOCKED = 2, VCO_FAST = 3, COMPARATOR_SHIFT = 12 };
/* LimeSuite calls the highest current that stays below this RSSI 0 dB. */
enum { FULL_RSSI = 0x8000, BEST_IAMP_CODE = 20 };

typedef struct {
    double low_hz, high_hz;
} vco_range;

unsigned lime_chip_bits(const lime_chip *chip, int bank, unsigned address, int high, int low)
{
    return (unsigned)chip->banks[bank][address] >> low & ((2U << (high - low)) - 1);
}

/* A VCO locks only with about the right one of its 256 capacitor settings. */
static unsigned compare_vco(vco_range range, double wanted_hz, unsigned setting)
{
    enum { LOCK_STEPS = 6, SPARE_STEPS = 8 };
    double share = (wanted_hz - range.low_hz) / (range.high_hz - range.low_hz);
    double excess = setting - (SPARE_STEPS + share * (255 - 2 * SPARE_STEPS));
    if (fabs(excess) <= LOCK_STEPS)
        return VCO_LOCKED;
    return excess > 0 ? VCO_FAST : VCO_SLOW;
}

/* The divider has 10 whole bits and 20 of fraction, in two registers. */
static double divider(const lime_chip *chip, int bank, unsigned address)
{
    return ldexp(lime_chip_bits(chip, bank, address + 1, 13, 0) << 16 | chip->banks[bank][address],
                 -20);
}

static double clock_vco_hz(const lime_chip *chip)
{
    return chip->reference_hz * (divider(chip, 0, 0x0087) + 1);
}

static unsigned compare_clock(const lime_chip *chip)
{
    if (lime_chip_bits(chip, 0, 0x0086, 2, 2))
        return VCO_SLOW;
    return compare_vco((vco_range){1930e6, 2940e6}, clock_vco_hz(chip),
                       lime_chip_bits(chip, 0, 0x008B, 8, 1));
}

double lime_chip_clock_hz(const lime_chip *chip)
{
    if (compare_clock(chip) != VCO_LOCKED)
        return 0;
    return clock_vco_hz(chip) / (2 * (lime_chip_bits(chip, 0, 0x0089, 10, 3) + 1));
}

static double synthesiser_vco_hz(const lime_chip *chip, int bank)
{
    return chip->reference_hz * (divider(chip, bank, 0x011D) + 4) *
           (1 + lime_chip_bits(chip, bank, 0x011C, 10, 10));
}

static unsigned compare_synthesiser(const lime_chip *chip, int bank)
{
    static const vco_range VCOS[] = {{3800e6, 5222e6}, {4961e6, 6754e6}, {6306e6, 7714e6}};
    unsigned vco = lime_chip_bits(chip, bank, 0x0121, 2, 1);
    bool is_powered = !lime_chip_bits(chip, bank, 0x011C, 1, 1);
    if (!is_powered || vco > 2)
        return VCO_SLOW;
    return compare_vco(VCOS[vco], synthesiser_vco_hz(chip, bank),
                       lime_chip_bits(chip, bank, 0x0121, 10, 3));
}

double lime_chip_synthesiser_hz(const lime_chip *chip, int bank)
{
    if (compare_synthesiser(chip, bank) != VCO_LOCKED)
        return 0;
    return synthesiser_vco_hz(chip, bank) / (2 << lime_chip_bits(chip, bank, 0x011F, 8, 6));
}

double lime_chip_tia_db(const lime_chip *chip, int chain)
{
    static const double GAINS_DB[] = {0, 0, 9, 12};
    return GAINS_DB[lime_chip_bits(chip, chain, 0x0113, 1, 0)];
}

static unsigned iamp_code(const lime_chip *chip, int chain)
{
    return lime_chip_bits(chip, chain, 0x0108, 15, 10);
}

double lime_chip_iamp_db(const lime_chip *chip, int chain)
{
    return 20 * log10(fmax(iamp_code(chip, chain), 1) / BEST_IAMP_CODE);
}

static int bank_to_read(const lime_chip *chip)
{
    return lime_chip_bits(chip, 0, BANK_SELECT, 1, 0) == 2;
}

static uint16_t run_procedure(lime_chip *chip, unsigned procedure)
{
    int chain = bank_to_read(chip);
    switch (procedure) {
    case NAME:
        return CALIBRATION_PROGRAM;
    case SET_WIDTH:
        chip->mcu_width_hz = 1e6 * (chip->mcu_argument >> 16) + 1e3 * (chip->mcu_argument & 0xFFFF);
        return MCU_OK;
    case CALIBRATE_TX:
    case CALIBRATE_RX:
        rig_log(chip->board, "calibrate %s %d", procedure == CALIBRATE_TX ? "tx" : "rx", chain);
        return chip->fails_calibration ? MCU_LOOPBACK_IS_WEAK : MCU_OK;
    case TUNE_RX_FILTER:
        rig_log(chip->board, "filter rx %d %.0f TIA=%g", chain, chip->mcu_width_hz,
                lime_chip_tia_db(chip, chain));
        rig_set_filter(chip->board, RIG_RX, chip->mcu_width_hz);
        return MCU_OK;
    case TUNE_TX_FILTER:
        rig_log(chip->board, "filter tx %d %.0f", chain, chip->mcu_width_hz);
        rig_set_filter(chip->board, RIG_TX, chip->mcu_width_hz);
        return MCU_OK;
    default:
        return MCU_OK;
    }
}

static void interrupt_mcu(lime_chip *chip, unsigned risen_bits)
{
    unsigned input = lime_chip_bits(chip, 0, MCU_INPUT, 7, 0);
    if (risen_bits & MCU_TAKE_BYTE)
        chip->mcu_argument = chip->mcu_argument >> 8 | input << 16;
    if (risen_bits & MCU_RUN)
        chip->banks[0][MCU_RESULT] = run_procedure(chip, input);
}

void lime_chip_write(lime_chip *chip, unsigned address, uint16_t value)
{
    if (address >= LIME_CHIP_REGISTERS)
        return;
    if (address == MCU_CONTROL)
        interrupt_mcu(chip, value & ~(unsigned)chip->banks[0][MCU_CONTROL]);
    unsigned bank_mask = address < FIRST_BANKED ? 1 : lime_chip_bits(chip, 0, BANK_SELECT, 1, 0);
    for (int bank = 0; bank < RIG_MAX_CHAINS; bank++)
        if (bank_mask >> bank & 1)
            chip->banks[bank][address] = value;
}

static uint16_t with_comparators(uint16_t value, unsigned comparators)
{
    return (uint16_t)((value & ~(3U << COMPARATOR_SHIFT)) | comparators << COMPARATOR_SHIFT);
}

uint16_t lime_chip_read(const lime_chip *chip, unsigned address)
{
    int bank = address < FIRST_BANKED ? 0 : bank_to_read(chip);
    uint16_t value = address < LIME_CHIP_REGISTERS ? chip->banks[bank][address] : 0;
    switch (address) {
    case REVISION:
        return REVISION_3;
    case CLOCK_COMPARATORS:
        return with_comparators(value, compare_clock(chip));
    case SYNTHESISER_COMPARATORS:
        return with_comparators(value, compare_synthesiser(chip, bank));
    case RSSI_HIGH_BITS:
        return (uint16_t)(FULL_RSSI * iamp_code(chip, bank) / (BEST_IAMP_CODE + 1) >> 2);
    case ADC_COMPARATORS:
        return ADC_IS_TRIMMED;
    case THERMOMETER:
        return READS_41_CELSIUS;
    default:
        return value;
    }
}
