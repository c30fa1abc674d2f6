/* Channel matrices, in the plain form and as other programs write them. */
#include "modem/config/matrix_text.h"
#include "tests/fuzz/fuzz.h"

static void check(bool is_read, const hl_channel_matrix *matrix, const hl_error *error)
{
    if (!is_read) {
        require(error->text[0]);
        return;
    }
    require(matrix->rows >= 1 && matrix->rows <= HL_MAX_ANTENNAS);
    require(matrix->columns >= 1 && matrix->columns <= HL_MAX_ANTENNAS);
    for (int row = 0; row < matrix->rows; row++)
        for (int column = 0; column < matrix->columns; column++)
            require(isfinite(hl_power_of(matrix->entry[row][column])));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size);
    hl_channel_matrix matrix;
    hl_error errors[2] = {0};
    check(hl_channel_matrix_parse(text, &matrix, &errors[0]), &matrix, &errors[0]);
    check(hl_matrix_text_read(text, &matrix, &errors[1]), &matrix, &errors[1]);
    free(text);
    return 0;
}
