/* Samples as the channel code holds them: real and imaginary parts apart. */
#ifndef HL_PHY_CHANNEL_PLANES_H
#define HL_PHY_CHANNEL_PLANES_H

#include "phy/base/common.h"

enum { HL_PLANE_STEP = 16 }; /* kernels work in whole steps, so planes are padded to this */

typedef struct {
    int antennas;
    float *re[HL_MAX_ANTENNAS], *im[HL_MAX_ANTENNAS];
} hl_planes;

/* Zeroed planes of at least `count` samples. */
bool hl_planes_allocate(hl_planes *planes, int antennas, int count);
void hl_planes_free(hl_planes *planes);
void hl_planes_clear(const hl_planes *planes, int count);

static inline int hl_plane_padded(int count)
{
    return hl_divide_up(count, HL_PLANE_STEP) * HL_PLANE_STEP;
}

#endif
