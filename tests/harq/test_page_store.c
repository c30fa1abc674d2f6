#include "harq/page_store.h"

#include "phy/base/random.h"
#include "tests/support/check.h"

static void it_returns_what_was_put_and_refuses_when_full(void **state)
{
    (void)state;
    enum { RECORDS = 20, LARGEST = 9000, STEPS = 2000 };
    hl_page_store store;
    assert_true(hl_page_store_init(&store, 40000));
    uint32_t pages = store.free_count;
    static uint8_t contents[RECORDS][LARGEST];
    hl_stored records[RECORDS] = {{0}};
    hl_random random = {4};
    int refused = 0;
    for (int step = 0; step < STEPS; step++) {
        int index = hl_random_below(&random, RECORDS);
        uint8_t copy[LARGEST];
        size_t size = records[index].size;
        hl_page_store_read(&store, records[index], copy, size);
        assert_memory_equal(copy, contents[index], size);
        size = 1 + (size_t)hl_random_below(&random, LARGEST);
        hl_random_fill(&random, contents[index], size);
        if (hl_page_store_resize(&store, &records[index], size))
            hl_page_store_write(&store, records[index], contents[index], size);
        else
            assert_true(hl_page_store_resize(&store, &records[index], 0));
        refused += records[index].size == 0;
    }
    assert_in_range(refused, 100, STEPS - 100);
    for (int index = 0; index < RECORDS; index++)
        assert_true(hl_page_store_resize(&store, &records[index], 0));
    assert_int_equal(store.free_count, pages);
    hl_page_store_release(&store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_returns_what_was_put_and_refuses_when_full)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
