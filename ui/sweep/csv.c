/* A sweep's results as CSV, with a row for each point and transmission. */
#include <string.h>

#include "ui/sweep/formats.h"
#include "phy/base/decimal.h"

static bool looks_like_formula(const char *text)
{
    char *end = NULL;
    (void)hl_scan_number(text, &end);
    return *end && strchr("=+-@", *text);
}

static void put_text(FILE *stream, const char *text)
{
    if (!looks_like_formula(text) && !strpbrk(text, "\",")) {
        (void)fprintf(stream, "%s,", text);
        return;
    }
    /* A spreadsheet takes what follows an apostrophe as text. */
    (void)fputs(looks_like_formula(text) ? "\"'" : "\"", stream);
    for (; *text; text++) {
        if (*text == '"')
            (void)fputc('"', stream);
        (void)fputc(*text, stream);
    }
    (void)fputs("\",", stream);
}

static void put_figures(FILE *stream, const double *values, int count)
{
    for (int index = 0; index < count; index++) {
        (void)fputc(',', stream);
        if (!isnan(values[index]))
            (void)fprintf(stream, "%.6g", values[index]);
    }
}

static void put_row(FILE *stream, const hl_study *study, const hl_sweep_point *point, int number)
{
    const hl_counts *counts = &point->counts;
    hl_interval bler = hl_counts_error_rate(counts, number, HL_METRIC_BLER);
    hl_interval ber = hl_counts_error_rate(counts, number, HL_METRIC_BER);
    hl_transmission_summary sinr = hl_counts_sinr(counts, number);
    for (int key = 0; key < study->key_count; key++)
        put_text(stream, hl_variant_value(study, point->variant, key));
    put_text(stream, point->scheme);
    (void)fprintf(stream, "%s,%.7g,%lld,%d,%llu", hl_receiver_name(point->receiver), point->snr_db,
                  (long long)counts->blocks, number + 1, (unsigned long long)sinr.sent);
    const double figures[] = {bler.value,
                              bler.low,
                              bler.high,
                              ber.value,
                              ber.low,
                              ber.high,
                              hl_counts_throughput(counts, number),
                              sinr.sinr_db,
                              sinr.predicted_sinr_db,
                              hl_counts_sinr_percentile_db(counts, number, 10),
                              hl_counts_sinr_percentile_db(counts, number, 50),
                              hl_counts_sinr_percentile_db(counts, number, 90)};
    put_figures(stream, figures, HL_COUNT(figures));
    put_figures(stream, sinr.stream_sinr_db, HL_MAX_STREAMS);
    (void)fprintf(stream, ",%d\n", point->soft_buffer_bytes);
}

void ui_sweep_write_csv(const hl_sweep_results *results, FILE *stream)
{
    for (int key = 0; key < results->study.key_count; key++)
        put_text(stream, results->study.keys[key].name);
    (void)fputs("scheme,receiver,snr_db,blocks,n,sent,bler,bler_low,bler_high,ber,ber_low,ber_high,"
                "throughput,sinr_db,predicted_sinr_db,sinr_p10_db,sinr_p50_db,sinr_p90_db,"
                "stream1_sinr_db,stream2_sinr_db,stream3_sinr_db,stream4_sinr_db,"
                "soft_buffer_bytes\n",
                stream);
    for (int index = 0; index < results->point_count; index++)
        for (int number = 0; number < results->points[index].counts.transmission_count; number++)
            put_row(stream, &results->study, &results->points[index], number);
}
