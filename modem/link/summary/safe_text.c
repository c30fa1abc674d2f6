#include "modem/link/summary/safe_text.h"

static bool is_control(uint32_t code)
{
    bool steers_direction = code == 0x61c || code == 0x200e || code == 0x200f ||
                            (code >= 0x2028 && code <= 0x202e) ||
                            (code >= 0x2066 && code <= 0x2069);
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || steers_direction;
}

uint32_t hl_next_character(const char **text)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)(*text)++;
    uint32_t code = bytes[0];
    if (code >= 0x80) {
        if (code < 0xc0 || code >= 0xf8)
            return '?';
        int more = 1 + (code >= 0xe0) + (code >= 0xf0);
        code &= 0x3fU >> more;
        for (int i = 1; i <= more; i++) {
            if ((bytes[i] & 0xc0) != 0x80)
                return '?';
            code = code << 6 | (bytes[i] & 0x3fU);
        }
        *text += more;
        if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
            return '?';
    }
    if (code == '\t' || code == '\n')
        return ' ';
    return is_control(code) ? '?' : code;
}

void hl_sanitize(char *text)
{
    char *out = text;
    for (const char *at = text; *at;) {
        const char *start = at;
        uint32_t code = hl_next_character(&at);
        if (code < 0x80) {
            *out++ = (char)code;
            continue;
        }
        while (start < at)
            *out++ = *start++;
    }
    *out = '\0';
}
