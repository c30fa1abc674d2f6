#include "modem/lab/sweep/curves.h"

#include <stdlib.h>

static void gather(hl_curves *curves, const hl_sweep_results *results, int first, int *used)
{
    const hl_sweep_point *start = &results->points[first];
    hl_curve *curve = &curves->curves[curves->count++];
    *curve = (hl_curve){.points = curves->points + *used, .baseline = curves->curves};
    for (int index = first; index < results->point_count; index++)
        if (hl_points_share_curve(start, &results->points[index]))
            curve->points[curve->point_count++] = &results->points[index];
    *used += curve->point_count;
    while (curve->baseline->points[0]->variant != start->variant ||
           curve->baseline->points[0]->receiver != start->receiver)
        curve->baseline++;
}

bool hl_curves_init(hl_curves *curves, const hl_sweep_results *results, hl_error *error)
{
    size_t most = (size_t)results->point_count + 1;
    *curves = (hl_curves){.curves = calloc(most, sizeof(hl_curve)),
                          .points = calloc(most, sizeof(const hl_sweep_point *))};
    if (!curves->curves || !curves->points) {
        hl_curves_release(curves);
        return hl_fail(error, "out of memory for the sweep's curves");
    }
    for (int index = 0, used = 0; index < results->point_count; index++) {
        int curve = curves->count - 1;
        while (curve >= 0 &&
               !hl_points_share_curve(curves->curves[curve].points[0], &results->points[index]))
            curve--;
        if (curve < 0)
            gather(curves, results, index, &used);
    }
    return true;
}

void hl_curves_release(hl_curves *curves)
{
    free(curves->curves);
    free(curves->points);
    *curves = (hl_curves){0};
}

typedef enum { ESTIMATE, LOW_BOUND, HIGH_BOUND } rate_kind;

static double rate_of(const hl_counts *counts, int number, hl_metric metric, rate_kind kind)
{
    hl_interval rate = hl_counts_error_rate(counts, number, metric);
    if (kind == HIGH_BOUND || isnan(rate.value))
        return rate.high;
    /* A rate of 0 has no logarithm, so it stands as half an error, or less for the low bound. */
    double trials = (double)counts->blocks * (metric == HL_METRIC_BER ? counts->compared_bits : 1);
    return kind == ESTIMATE ? fmax(rate.value, 0.5 / trials) : fmax(rate.low, 0.05 / trials);
}

/* The first fall through the target, on a straight line in the logarithm of the rate. */
static double find_snr_db(const hl_curve *curve, int number, hl_metric metric, double target,
                          rate_kind kind)
{
    for (int index = 1; index < curve->point_count; index++) {
        const hl_sweep_point *before = curve->points[index - 1];
        const hl_sweep_point *after = curve->points[index];
        double above = rate_of(&before->counts, number, metric, kind);
        double below = rate_of(&after->counts, number, metric, kind);
        if (above > target && below <= target)
            return before->snr_db +
                   (after->snr_db - before->snr_db) * log(above / target) / log(above / below);
    }
    return NAN;
}

static hl_interval find_interval(const hl_curve *curve, int number, hl_metric metric, double target)
{
    double snr_db = find_snr_db(curve, number, metric, target, ESTIMATE);
    if (isnan(snr_db))
        return (hl_interval){NAN, NAN, NAN};
    return (hl_interval){snr_db, find_snr_db(curve, number, metric, target, LOW_BOUND),
                         find_snr_db(curve, number, metric, target, HIGH_BOUND)};
}

hl_crossing hl_curve_crossing(const hl_curve *curve, int number, hl_metric metric, double target)
{
    hl_interval own = find_interval(curve, number, metric, target);
    if (curve->baseline == curve)
        return (hl_crossing){own, {NAN, NAN, NAN}};
    hl_interval base = find_interval(curve->baseline, number, metric, target);
    double gain_db = base.value - own.value;
    /* As if the curves were independent. They share their draws, so this errs on the wide side. */
    return (hl_crossing){own,
                         {gain_db, gain_db - hypot(base.value - base.low, own.high - own.value),
                          gain_db + hypot(base.high - base.value, own.value - own.low)}};
}
