/* The LMS7002M as its SPI port shows it: registers, three synthesisers and a microcontroller. */
#ifndef TESTS_RADIO_DRIVERS_LIME_CHIP_H
#define TESTS_RADIO_DRIVERS_LIME_CHIP_H

#include "tests/radio/drivers/board.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { LIME_CHIP_REGISTERS = 0x800 };

/* Each chain has a bank of registers. These two synthesisers borrow one bank each. */
enum { LIME_SXR_BANK, LIME_SXT_BANK };

typedef struct {
    rig_board *board;
    double reference_hz;
    bool fails_calibration;
    uint16_t banks[RIG_MAX_CHAINS][LIME_CHIP_REGISTERS];
    uint32_t mcu_argument; /* the last three bytes given, with the newest on top */
    double mcu_width_hz;
} lime_chip;

void lime_chip_write(lime_chip *chip, unsigned address, uint16_t value);
uint16_t lime_chip_read(const lime_chip *chip, unsigned address);

/* Bits `high` down to `low` of a register, as the data sheet numbers them. */
unsigned lime_chip_bits(const lime_chip *chip, int bank, unsigned address, int high, int low);

/* These give 0 for a synthesiser that is off or out of lock. */
double lime_chip_clock_hz(const lime_chip *chip);
double lime_chip_synthesiser_hz(const lime_chip *chip, int bank);

double lime_chip_tia_db(const lime_chip *chip, int chain);
double lime_chip_iamp_db(const lime_chip *chip, int chain);

#ifdef __cplusplus
}
#endif

#endif
