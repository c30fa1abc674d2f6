/* A sweep's results as text: each curve, then the SNR at which it crosses each target. */
#include <string.h>

#include "ui/sweep/formats.h"

static void put_figure(FILE *stream, int width, int decimals, double value)
{
    if (isnan(value))
        (void)fprintf(stream, " %*s", width, "-");
    else
        (void)fprintf(stream, " %*.*f", width, decimals, value);
}

static void put_rate(FILE *stream, double rate)
{
    if (rate > 0 && rate < 0.001)
        (void)fprintf(stream, " %7.1e", rate);
    else
        put_figure(stream, 7, 4, rate);
}

static void put_point(FILE *stream, const hl_sweep_point *point)
{
    const hl_counts *counts = &point->counts;
    for (int number = 0; number < counts->transmission_count; number++) {
        hl_interval bler = hl_counts_error_rate(counts, number, HL_METRIC_BLER);
        if (number == 0)
            (void)fprintf(stream, "%7g %8lld", point->snr_db, (long long)counts->blocks);
        (void)fprintf(stream, "%*d", number ? 19 : 3, number + 1);
        put_rate(stream, bler.value);
        put_rate(stream, bler.low);
        put_rate(stream, bler.high);
        put_rate(stream, hl_counts_error_rate(counts, number, HL_METRIC_BER).value);
        put_figure(stream, 7, 3, hl_counts_throughput(counts, number));
        put_figure(stream, 7, 2, hl_counts_sinr(counts, number).sinr_db);
        put_figure(stream, 5, 1, hl_counts_sinr_percentile_db(counts, number, 10));
        put_figure(stream, 5, 1, hl_counts_sinr_percentile_db(counts, number, 90));
        (void)fputc('\n', stream);
    }
}

static void put_curve(FILE *stream, const hl_study *study, const hl_curve *curve)
{
    const hl_sweep_point *first = curve->points[0];
    char label[HL_VARIANT_LABEL_SIZE];
    hl_variant_label(study, first->variant, study->key_count, label);
    (void)fprintf(stream, "%s%s%s, %s (%d bytes kept for each block)\n", label, *label ? ": " : "",
                  first->scheme, hl_receiver_name(first->receiver), first->soft_buffer_bytes);
    (void)fputs(" SNR dB   blocks tx    BLER    95% interval     BER  bit/sc SINR dB   10%   90%\n",
                stream);
    for (int index = 0; index < curve->point_count; index++)
        put_point(stream, curve->points[index]);
    (void)fputc('\n', stream);
}

static void put_interval(FILE *stream, hl_interval interval)
{
    put_figure(stream, 8, 2, interval.value);
    put_figure(stream, 6, 2, interval.low);
    put_figure(stream, 6, 2, interval.high);
}

static int longest_scheme_name(const hl_curves *curves)
{
    int width = (int)strlen("scheme");
    for (int index = 0; index < curves->count; index++)
        width = hl_max(width, (int)strlen(curves->curves[index].points[0]->scheme));
    return width;
}

/* Prints where each curve crosses the target, and returns the number of crossings. */
static int put_crossings(FILE *stream, const hl_study *study, const hl_curves *curves,
                         double target)
{
    int width = longest_scheme_name(curves);
    int count = 0;
    int last_variant = -1;
    for (const hl_curve *curve = curves->curves; curve < curves->curves + curves->count; curve++)
        for (int number = 0; number < hl_curve_transmissions(curve); number++) {
            const hl_sweep_point *first = curve->points[0];
            hl_crossing crossing = hl_curve_crossing(curve, number, study->metric, target);
            if (isnan(crossing.snr_db.value))
                continue;
            if (count++ == 0)
                (void)fprintf(stream,
                              "%-*s receiver tx   SNR dB  95%% interval  gain dB  95%% interval\n",
                              width, "scheme");
            char label[HL_VARIANT_LABEL_SIZE];
            hl_variant_label(study, first->variant, study->key_count, label);
            if (*label && first->variant != last_variant)
                (void)fprintf(stream, "[%s]\n", label);
            last_variant = first->variant;
            (void)fprintf(stream, "%-*s %-8s %2d", width, first->scheme,
                          hl_receiver_name(first->receiver), number + 1);
            put_interval(stream, crossing.snr_db);
            if (curve->baseline != curve)
                put_interval(stream, crossing.gain_db);
            (void)fputc('\n', stream);
        }
    return count;
}

bool ui_sweep_write_table(const hl_sweep_results *results, FILE *stream, hl_error *error)
{
    const hl_study *study = &results->study;
    hl_curves curves;
    if (!hl_curves_init(&curves, results, error))
        return false;
    for (int index = 0; index < curves.count; index++)
        put_curve(stream, study, &curves.curves[index]);
    for (int index = 0; index < study->target_count; index++) {
        (void)fprintf(stream,
                      "%sSNR at a %s error rate of %g, and the gain over the first scheme\n",
                      index ? "\n" : "", study->metric == HL_METRIC_BER ? "bit" : "block",
                      study->targets[index]);
        if (put_crossings(stream, study, &curves, study->targets[index]) == 0)
            (void)fputs("No curve has points on both sides of it; widen --snr.\n", stream);
    }
    hl_curves_release(&curves);
    return true;
}
