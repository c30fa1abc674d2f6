/* Block error rates of the turbo code on AWGN, and the Eb/N0 at which they cross each decade. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/phy/fec/awgn.h"

enum { BATCH = 32, CHECK_BITS = 32, ITERATIONS = 8, DEFAULT_ERRORS = 400, MAX_BLOCKS = 4000000 };
#define STEP_DB 0.2
#define LAST_ERROR_RATE 1e-3

typedef struct {
    long blocks, errors, iterations;
} tally;

/* A block counts as right only if it passed and its payload is the one sent. */
static tally measure(hl_block_encoder *encoder, hl_turbo_decoder *decoder, awgn_case link,
                     long errors_wanted)
{
    static awgn_block blocks[BATCH];
    hl_random random = {hl_seed_derive(1, (uint64_t)lround(100 * link.eb_n0_db))};
    tally count = {0};
    while (count.errors < errors_wanted && count.blocks < MAX_BLOCKS) {
        hl_decode_job jobs[BATCH];
        for (int i = 0; i < BATCH; i++)
            jobs[i] = awgn_send(encoder, &random, link, &blocks[i]);
        hl_block_decode(decoder, jobs, BATCH, ITERATIONS);
        for (int i = 0; i < BATCH; i++) {
            count.errors += !jobs[i].passed || !awgn_is_right(&jobs[i], &blocks[i]);
            count.iterations += jobs[i].iterations;
        }
        count.blocks += BATCH;
    }
    return count;
}

static void print_crossings(double eb_n0_db, double rate_before, double rate)
{
    for (int decade = 1; decade <= 3; decade++) {
        double target = pow(10, -decade);
        if (rate_before > target && rate <= target && rate > 0)
            printf("  1e-%d at %.2f dB\n", decade,
                   eb_n0_db - STEP_DB * log(target / rate) / log(rate_before / rate));
    }
}

int main(int argc, char **argv)
{
    awgn_case link = {.check_bits = CHECK_BITS};
    if (argc >= 4) {
        link.block_bits = (int)strtol(argv[1], NULL, 10);
        link.sent_bits = (int)strtol(argv[2], NULL, 10);
        link.eb_n0_db = strtod(argv[3], NULL);
    }
    long errors_wanted = argc > 4 ? strtol(argv[4], NULL, 10) : DEFAULT_ERRORS;
    if (hl_block_size_index(link.block_bits) < 0 || link.sent_bits <= link.block_bits ||
        !isfinite(link.eb_n0_db) || errors_wanted < 1) {
        (void)fputs("usage: turbo_error_rate BLOCK_BITS SENT_BITS FIRST_EB_N0_DB [ERRORS]\n"
                    "BLOCK_BITS is a size of the code, such as 480, and below SENT_BITS.\n",
                    stderr);
        return 2;
    }
    hl_block_encoder *encoder = hl_block_encoder_create(hl_isa_best());
    hl_turbo_decoder *decoder = hl_turbo_decoder_create(hl_isa_best());
    double rate_before = 0;
    do {
        tally count = measure(encoder, decoder, link, errors_wanted);
        double rate = (double)count.errors / (double)count.blocks;
        print_crossings(link.eb_n0_db, rate_before, rate);
        printf("Eb/N0 %5.2f dB: %.2e of %ld blocks, %.2f iterations\n", link.eb_n0_db, rate,
               count.blocks, (double)count.iterations / (double)count.blocks);
        rate_before = rate;
        link.eb_n0_db += STEP_DB;
    } while (rate_before > LAST_ERROR_RATE);
    hl_turbo_decoder_destroy(decoder);
    hl_block_encoder_destroy(encoder);
    return 0;
}
