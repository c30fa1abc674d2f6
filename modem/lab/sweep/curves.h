/* A sweep's points as curves, and where those cross a target error rate. */
#ifndef HL_MODEM_LAB_SWEEP_CURVES_H
#define HL_MODEM_LAB_SWEEP_CURVES_H

#include "modem/lab/sweep/results.h"

typedef struct hl_curve {
    const hl_sweep_point **points; /* by rising SNR; at least one */
    int point_count;
    const struct hl_curve *baseline; /* the variant's first scheme, with the same receiver */
} hl_curve;

typedef struct {
    int count;
    hl_curve *curves; /* variant by variant */
    const hl_sweep_point **points;
} hl_curves;

/* The curves point into the results. */
bool hl_curves_init(hl_curves *curves, const hl_sweep_results *results, hl_error *error);
void hl_curves_release(hl_curves *curves);

static inline int hl_curve_transmissions(const hl_curve *curve)
{
    return curve->points[0]->counts.transmission_count;
}

typedef struct {
    hl_interval snr_db;
    hl_interval gain_db; /* over the baseline; unknown for the baseline itself */
} hl_crossing;

/* Unknown unless two points lie either side of the target. */
hl_crossing hl_curve_crossing(const hl_curve *curve, int number, hl_metric metric, double target);

#endif
