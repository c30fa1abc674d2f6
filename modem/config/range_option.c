#include "modem/config/range_option.h"

#include "modem/config/types.h"

#include <string.h>

static bool parse(const hl_setting *setting, hl_error *error)
{
    hl_snr_range *range = setting->field;
    bool has_steps = strchr(setting->text, ':');
    if (!(has_steps ? hl_type_snr_range : hl_type_real).parse(setting, error))
        return false;
    if (!has_steps || range->to_db == range->from_db)
        range->step_db = 0;
    return true;
}

static void format(const hl_option *option, const void *field, char *text)
{
    const hl_snr_range *range = field;
    (hl_is_range(*range) ? hl_type_snr_range : hl_type_real).format(option, field, text);
}

static void describe(const hl_option *option, char *text)
{
    hl_type_real.describe(option, text);
}

const hl_option_type hl_type_real_or_range = {
    .parse = parse, .format = format, .describe = describe};
