/* Precoders for the closed-loop schemes. Each has a total power of 1. */
#ifndef HL_HARQ_CODEBOOK_H
#define HL_HARQ_CODEBOOK_H

#include "phy/base/error.h"
#include "phy/mimo/symbols.h"

enum { HL_PRECODER_INDEX_BITS = 4, HL_MAX_PRECODERS = 1 << HL_PRECODER_INDEX_BITS };

/* A tag names a codebook on the air. One from a file has a hash of its entries, from 2 to 255. */
enum { HL_CODEBOOK_802_16E, HL_CODEBOOK_LTE, HL_CODEBOOK_FIRST_HASH };

typedef struct {
    uint8_t tag;
    int antennas, streams;
    int count;
    hl_space_map precoders[HL_MAX_PRECODERS];
} hl_codebook;

/* `tag` is that of a built-in codebook. */
bool hl_codebook_init(hl_codebook *codebook, int tag, int antennas, int streams, hl_error *error);

/* A codebook for each number of streams, since one burst can hold blocks of several. */
typedef struct {
    hl_codebook by_rank[HL_MAX_STREAMS]; /* from one stream on; empty where there is none */
} hl_codebook_set;

/* Every rank that a built-in codebook has for these antennas, which may be none. */
void hl_codebook_set_init(hl_codebook_set *set, int tag, int antennas);

/* Reads matrices as in a channel matrix file, a row for each antenna, parted by blank lines. */
bool hl_codebook_parse(hl_codebook *codebook, const char *text, hl_error *error);

#endif
