/* The cell that a test program's cases share, and the teardown that closes it even on a failure. */
#ifndef TESTS_MODEM_MAC_ONE_CELL_H
#define TESTS_MODEM_MAC_ONE_CELL_H

#include "tests/support/cell.h"

static test_cell cell;

static inline int close_cell(void **state)
{
    (void)state;
    test_cell_close(&cell);
    cell = (test_cell){0};
    return 0;
}

#endif
