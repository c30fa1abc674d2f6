/* Rate matching: cuts the subpacket of each transmission out of the codeword. */
#include "phy/fec/block.h"

#include <string.h>

int hl_subpacket_start(int block_bits, int subpacket_bits, int subpacket_id)
{
    return subpacket_id * subpacket_bits % (3 * block_bits);
}

void hl_subpacket_select(const uint8_t *codeword, int block_bits, int start_bit, int subpacket_bits,
                         uint8_t *subpacket)
{
    int codeword_bytes = 3 * block_bits / 8;
    int from = start_bit / 8 % codeword_bytes;
    for (int left = subpacket_bits / 8; left > 0; from = 0) {
        int run = hl_min(left, codeword_bytes - from);
        memcpy(subpacket, codeword + from, (size_t)run);
        subpacket += run;
        left -= run;
    }
}
