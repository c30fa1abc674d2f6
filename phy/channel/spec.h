/* Which channel to emulate. */
#ifndef HL_PHY_CHANNEL_SPEC_H
#define HL_PHY_CHANNEL_SPEC_H

#include "phy/base/common.h"
#include "phy/base/error.h"

typedef enum {
    HL_CHANNEL_AWGN, /* the identity matrix */
    HL_CHANNEL_RAYLEIGH,
    HL_CHANNEL_PED_A,
    HL_CHANNEL_PED_B,
    HL_CHANNEL_VEH_A,
    HL_CHANNEL_VEH_B,
    HL_CHANNEL_MATRIX,
    HL_CHANNEL_IID, /* each subcarrier of each symbol fades on its own, which no taps can make */
} hl_channel_kind;

#define HL_IID_IS_FOR_SWEEPS                                                                       \
    "no waveform can pass through the channel iid, so only sweep has it; the nearest here is "     \
    "ped-b"

typedef enum { HL_CORRELATION_LOW, HL_CORRELATION_MEDIUM, HL_CORRELATION_HIGH } hl_correlation;

typedef struct {
    int rows, columns; /* receive antennas, transmit antennas */
    float complex entry[HL_MAX_ANTENNAS][HL_MAX_ANTENNAS];
} hl_channel_matrix;

/* Always describes the base-to-station direction; the other direction is its transpose. */
typedef struct {
    hl_channel_kind kind;
    hl_correlation correlation;
    double speed_kmh;
    hl_channel_matrix matrix; /* for HL_CHANNEL_MATRIX */
} hl_channel_spec;

/* Names as on the command line; the matrix kind is "matrix". NULL past the last value. */
const char *hl_channel_kind_name(int kind);
const char *hl_correlation_name(int correlation);

/* Rows end at a newline or a semicolon; entries look like 0.024-0.211j; # starts a comment. */
bool hl_channel_matrix_parse(const char *text, hl_channel_matrix *matrix, hl_error *error);

/* True at a # in a matrix's text, unless a spreadsheet wrote it in place of a number. */
bool hl_starts_comment(const char *text);

#endif
