/* INI files in any encoding, and each option's reading of its value. */
#include "modem/config/ini_file.h"
#include "modem/config/table.h"
#include "tests/fuzz/fuzz.h"

static bool take_key(void *config, const char *key, const char *value, int line, hl_error *error)
{
    require(line >= 1);
    int index = hl_option_find(key, line % 2 ? HL_FOR_LINK : HL_FOR_SWEEP);
    /* A colon may lead to a file of this machine's, as in matrix:FILE. */
    if (index < 0 || (strchr(value, ':') && strspn(value, "0123456789+-.") == 0))
        return true;
    const hl_option *option = hl_option_at(index);
    if (!hl_option_set(option, value, NULL, config, error)) {
        require(error->text[0]);
        return true;
    }
    char text[HL_TEXT_SIZE];
    hl_option_format(option, config, text);
    require(hl_option_set(option, text, NULL, config, error));
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    hl_config config;
    hl_config_defaults(&config);
    hl_error error = {0};
    require(hl_ini_read(fuzz_file(data, size), take_key, &config, &error) || error.text[0]);
    return 0;
}
