/* Works out from the registers what becomes of the signal on each chain, and tells the board. */
#ifndef TESTS_RADIO_DRIVERS_LIME_PATHS_H
#define TESTS_RADIO_DRIVERS_LIME_PATHS_H

#include "tests/radio/drivers/lime/chip.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { LIME_TOPICS = 24, LIME_LINE_SIZE = 64 };

typedef struct {
    const lime_chip *chip;
    bool is_mini;
    unsigned chain_mask;
    double rate_hz; /* the cable's, which is fixed while it streams */
    char logged[LIME_TOPICS][LIME_LINE_SIZE];
    int next_topic;
} lime_paths;

/* Sets the cable's rate for a new stream. False if the chip has no usable clock. */
bool lime_paths_start(lime_paths *paths, const lime_chip *chip, bool is_mini, unsigned chain_mask);

/*
 * Applies the registers, and logs what has changed. `switches` is the FPGA's register for the RF
 * switches. `live_masks` gets, for each direction, the chains that pass a signal.
 */
void lime_paths_follow(lime_paths *paths, unsigned switches, unsigned live_masks[2]);

#ifdef __cplusplus
}
#endif

#endif
