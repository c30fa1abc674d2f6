/* One block's HARQ with no OFDM: a payload to symbols, and symbols back to soft bits. */
#ifndef HARQLINK_HARQ_H
#define HARQLINK_HARQ_H

#include "common.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hl_harq hl_harq;
typedef struct hl_harq_buffer hl_harq_buffer; /* what has been heard of one block */

typedef struct {
    int tx_antennas, rx_antennas, streams;
    int payload_bytes;
    int codeword_bits; /* of the rate-1/3 mother code */
    int max_transmissions;
    int choices; /* of precoder, pattern or pairing that feedback has; 1 in an open loop */
} hl_harq_shape;

/* One transmission as it arrived: y = h x + noise. */
typedef struct {
    int n, choice;  /* as it was sent */
    const float *y; /* [rx_antennas][count] */
    const float *h; /* [rx_antennas][tx_antennas], or [rx_antennas][tx_antennas][count] */
    bool h_per_symbol;
    double noise_power; /* at one receive antenna; an SNR over 80 dB counts as 80 dB */
    const void *sent;   /* the payload, to measure the SINR against; or NULL */
} hl_harq_reception;

/* The block after all of its receptions. The pointers hold until the next call on the hl_harq. */
typedef struct {
    const unsigned char *payload; /* NULL while the CRC fails */
    const float *llr;             /* ln P(0)/P(1) of each codeword bit, before decoding */
    float predicted_sinr_db[4];   /* of each stream, from h and the noise power */
    float sinr_db[4];             /* measured; NAN unless the payload was given or has passed */
    int next_choice;              /* the feedback for the next transmission */
} hl_harq_result;

/*
 * Takes --antennas, --streams, --mcs, --block-bits, --scheme, --receiver, --max-tx, --iterations,
 * --patterns, --codebook, --isa and --config.
 */
hl_harq *hl_harq_open(const char *const *options, char *error, size_t error_size);
void hl_harq_close(hl_harq *harq);

const hl_harq_shape *hl_harq_get_shape(const hl_harq *harq);

/* The symbols an antenna in transmission `n`, from 1. It is 0 if there is no such `n` or choice. */
int hl_harq_count(const hl_harq *harq, int n, int choice, char *error, size_t error_size);

/* Writes x[tx_antennas][count], whose mean power summed over the antennas is 1. */
bool hl_harq_transmit(hl_harq *harq, const void *payload, int n, int choice, float *x, char *error,
                      size_t error_size);

/* An empty soft buffer, for use with this hl_harq alone; NULL if memory ran out. */
hl_harq_buffer *hl_harq_buffer_open(const hl_harq *harq);
void hl_harq_buffer_close(hl_harq_buffer *buffer);

/* Adds a reception to the buffer, and decodes. False if it is refused, which changes nothing. */
bool hl_harq_combine(hl_harq *harq, hl_harq_buffer *buffer, const hl_harq_reception *reception,
                     hl_harq_result *result, char *error, size_t error_size);

#ifdef __cplusplus
}
#endif

#endif
