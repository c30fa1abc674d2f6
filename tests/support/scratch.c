#include "tests/support/scratch.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

#include "phy/base/random.h"
#include "tests/support/check.h"

static char directory[] = "/tmp/harqlink-test-XXXXXX";

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

static void remove_directory(void)
{
    (void)nftw(directory, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name)
{
    static char paths[16][256];
    static int calls;
    if (calls == 0) {
        assert_non_null(mkdtemp(directory));
        assert_int_equal(atexit(remove_directory), 0);
    }
    char *path = paths[calls++ % HL_COUNT(paths)];
    (void)snprintf(path, sizeof paths[0], "%s/%s", directory, name);
    return path;
}

const char *scratch_random_file(const char *name, size_t size)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    hl_random random = {size};
    for (size_t i = 0; i < size; i++)
        (void)fputc(hl_random_below(&random, 256), file);
    assert_int_equal(fclose(file), 0);
    return path;
}

void assert_same_file(const char *path, const char *other_path)
{
    FILE *file = fopen(path, "rb");
    FILE *other = fopen(other_path, "rb");
    assert_non_null(file);
    assert_non_null(other);
    for (int byte = 0; byte != EOF;) {
        byte = fgetc(file);
        assert_int_equal(byte, fgetc(other));
    }
    (void)fclose(file);
    (void)fclose(other);
}
