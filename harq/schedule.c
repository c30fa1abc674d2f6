#include "harq/schedule.h"

#include "phy/base/random.h"

hl_block_check hl_data_check(uint32_t session, uint32_t sequence)
{
    return (hl_block_check){HL_DATA_CRC_BITS, (uint32_t)hl_seed_derive(session, 0) ^ sequence};
}

void hl_test_payload(uint32_t session, uint32_t sequence, uint8_t *payload, int size)
{
    hl_random random = {hl_seed_derive(session, 1 + (uint64_t)sequence)};
    hl_random_fill(&random, payload, (size_t)size);
}
