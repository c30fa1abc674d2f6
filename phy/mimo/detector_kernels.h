/* The receiver's inner loops: from the grid to G and z, and from those to symbol estimates. */
#ifndef HL_PHY_MIMO_DETECTOR_KERNELS_H
#define HL_PHY_MIMO_DETECTOR_KERNELS_H

#include "phy/base/isa.h"
#include "phy/estimation/csi.h"
#include "phy/mimo/symbols.h"

typedef enum { HL_EQUALIZE_MATCHED, HL_EQUALIZE_ZERO_FORCING, HL_EQUALIZE_MMSE } hl_equalizer;

typedef struct {
    /* Adds one reception to the sums, or with `fresh` replaces them by it. */
    void (*combine)(const hl_grid *received, const hl_csi *csi, const hl_placement *placement,
                    bool fresh, hl_sum_line *sums);
    /* Always finite: where the sums say nothing, the SINR is next to 0. */
    void (*equalize)(hl_equalizer equalizer, int streams, int vectors, const hl_sum_line *sums,
                     hl_estimates *estimates);
    /* Joins a second, independent set of estimates to `total`, weighted by SINR. */
    void (*merge)(hl_estimates *total, const hl_estimates *more, int count);
    /*
     * Scales estimates by sinr / (1 + sinr), as an MMSE filter leaves them, so that a deep fade
     * cannot swamp a mean. Gives the SINR that each stream should then show.
     */
    void (*shrink)(const hl_estimates *estimates, int streams, int vectors, hl_symbols *shrunk,
                   float *predicted_sinr);
    /* Each stream's SINR against the symbols sent, after removing one gain for the whole stream. */
    void (*measure)(const hl_symbols *shrunk, const hl_symbols *sent, int streams, int vectors,
                    float *sinr);
} hl_detector_kernel_table;

HL_DECLARE_KERNELS(hl_detector_kernel_table, hl_detector_kernels);

#endif
