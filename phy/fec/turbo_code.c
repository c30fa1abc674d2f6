#include "phy/fec/turbo_code.h"

typedef struct {
    int bits;
    int p0, p1, p2, p3; /* turbo interleaver */
    int m, j;           /* subblock interleaver */
} block_size;

static const block_size sizes[HL_BLOCK_SIZE_COUNT] = {
    {48, 5, 0, 0, 0, 3, 3},       {72, 11, 18, 0, 18, 4, 3},      {96, 13, 24, 0, 24, 4, 3},
    {144, 11, 6, 0, 6, 5, 3},     {192, 7, 48, 24, 72, 5, 3},     {216, 11, 54, 56, 2, 5, 4},
    {240, 13, 60, 0, 60, 6, 2},   {288, 17, 74, 72, 2, 6, 3},     {360, 11, 90, 0, 90, 6, 3},
    {384, 11, 96, 48, 144, 6, 3}, {432, 13, 108, 0, 108, 6, 4},   {480, 13, 120, 60, 180, 7, 2},
    {960, 53, 62, 12, 2, 8, 2},   {1920, 43, 64, 300, 824, 9, 2}, {2880, 43, 720, 360, 540, 9, 3},
    {3840, 31, 8, 24, 16, 10, 2}, {4800, 53, 66, 24, 2, 10, 3},
};

int hl_block_size_bits(int index)
{
    return sizes[index].bits;
}

int hl_block_size_index(int block_bits)
{
    for (int index = 0; index < HL_BLOCK_SIZE_COUNT; index++)
        if (sizes[index].bits == block_bits)
            return index;
    return -1;
}

int hl_turbo_interleave(int size_index, int time)
{
    const block_size *size = &sizes[size_index];
    int couples = size->bits / 2;
    const int offsets[4] = {0, couples / 2 + size->p1, size->p2, couples / 2 + size->p3};
    return (size->p0 * time + 1 + offsets[time % 4]) % couples;
}

static int reverse_bits(int value, int bits)
{
    int reversed = 0;
    for (int bit = 0; bit < bits; bit++)
        reversed = 2 * reversed + ((value >> bit) & 1);
    return reversed;
}

void hl_turbo_subblock_order(int size_index, uint16_t *times)
{
    const block_size *size = &sizes[size_index];
    int couples = size->bits / 2;
    for (int k = 0, place = 0; place < couples; k++) {
        int time = ((k % size->j) << size->m) + reverse_bits(k / size->j, size->m);
        if (time < couples)
            times[place++] = (uint16_t)time;
    }
}
