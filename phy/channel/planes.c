#include "phy/channel/planes.h"

#include <stdlib.h>
#include <string.h>

bool hl_planes_allocate(hl_planes *planes, int antennas, int count)
{
    size_t stride = (size_t)hl_plane_padded(count) + HL_PLANE_STEP;
    float *memory = hl_allocate(2 * (size_t)antennas * stride, sizeof *memory);
    *planes = (hl_planes){.antennas = antennas, .re = {memory}};
    if (!memory)
        return false;
    for (int antenna = 0; antenna < antennas; antenna++) {
        planes->re[antenna] = memory + 2 * (size_t)antenna * stride;
        planes->im[antenna] = planes->re[antenna] + stride;
    }
    return true;
}

void hl_planes_free(hl_planes *planes)
{
    free(planes->re[0]);
    *planes = (hl_planes){0};
}

void hl_planes_clear(const hl_planes *planes, int count)
{
    for (int antenna = 0; antenna < planes->antennas; antenna++) {
        memset(planes->re[antenna], 0, (size_t)count * sizeof(float));
        memset(planes->im[antenna], 0, (size_t)count * sizeof(float));
    }
}
