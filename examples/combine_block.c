/*
 * Sends one block through a channel of rank 1, which no single transmission can cross. Alamouti's
 * retransmission then parts the two streams.
 *
 *     cc combine_block.c $(pkg-config --cflags --libs harqlink) -o combine_block
 */
#include <complex.h>
#include <stdio.h>

#include <harqlink.h>

/* Those of a 960-bit block as 2x2 16QAM. hl_harq_count and hl_harq_get_shape give any format's. */
enum { COUNT = 240, PAYLOAD_BYTES = 116 };

int main(void)
{
    const char *options[] = {"--antennas", "2x2", "--mcs", "16qam-1/2", "--scheme", "stc", NULL};
    const char payload[PAYLOAD_BYTES] = "Two transmissions were enough.";
    const float complex h[2][2] = {{1, 1}, {1, 1}};
    float complex x[2][COUNT], y[2][COUNT];
    char error[512] = "no transmission was enough";

    hl_harq *harq = hl_harq_open(options, error, sizeof error);
    hl_harq_buffer *buffer = harq ? hl_harq_buffer_open(harq) : NULL;
    hl_harq_result result = {0};
    for (int n = 1; buffer && !result.payload; n++) {
        if (!hl_harq_transmit(harq, payload, n, 0, (float *)x, error, sizeof error))
            break;
        for (int rx = 0; rx < 2; rx++)
            for (int i = 0; i < COUNT; i++)
                y[rx][i] = h[rx][0] * x[0][i] + h[rx][1] * x[1][i];
        hl_harq_reception heard = {
            .n = n, .y = (const float *)y, .h = (const float *)h, .noise_power = 0.1};
        if (!hl_harq_combine(harq, buffer, &heard, &result, error, sizeof error))
            break;
        (void)printf("%d: SINR %.1f dB\n", n, result.predicted_sinr_db[0]);
    }
    (void)fprintf(result.payload ? stdout : stderr, "%s\n",
                  result.payload ? (const char *)result.payload : error);
    hl_harq_buffer_close(buffer);
    hl_harq_close(harq);
    return !result.payload;
}
