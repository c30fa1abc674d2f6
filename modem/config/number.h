/* Numbers with units, read and written the same way in every locale. */
#ifndef HL_MODEM_CONFIG_NUMBER_H
#define HL_MODEM_CONFIG_NUMBER_H

#include "phy/base/common.h"
#include "phy/base/error.h"

enum { HL_NUMBER_SIZE = 32 };

/* The unit that a value is kept in, and that a bare number is taken in. */
typedef enum {
    HL_UNIT_NONE,
    HL_UNIT_SHARE,
    HL_UNIT_BITS,
    HL_UNIT_DB,
    HL_UNIT_PPM,
    HL_UNIT_KMH,
    HL_UNIT_HZ,
    HL_UNIT_MHZ,
    HL_UNIT_S,
    HL_UNIT_MS,
    HL_UNIT_US,
} hl_unit;

/* With a space before it, or empty. */
const char *hl_unit_label(hl_unit unit);

/* Takes simplified text (hl_simplify), such as 2.45g, 2450 mhz or 2.45e9. The value is finite. */
bool hl_number_parse(const char *text, hl_unit unit, double *value, hl_error *error);

/* Returns `text`: the shortest form that reads back as the same value. */
const char *hl_number_format(double value, hl_unit unit, char text[HL_NUMBER_SIZE]);

/* The same, for a value kept as a float. */
const char *hl_float_format(float value, char text[HL_NUMBER_SIZE]);

#endif
