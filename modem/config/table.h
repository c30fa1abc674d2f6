/*
 * The one table behind flags, INI keys, help, validation and --print-config. A new option is a
 * field in hl_config and a row in table.c.
 */
#ifndef HL_MODEM_CONFIG_TABLE_H
#define HL_MODEM_CONFIG_TABLE_H

#include "modem/config/config.h"
#include "modem/config/number.h"

enum { HL_MAX_OPTIONS = 128 };

/* The commands that an option applies to. */
enum {
    HL_FOR_DEMO = 1 << 0,
    HL_FOR_LINK = 1 << 1,
    HL_FOR_LOOPBACK = 1 << 2,
    HL_FOR_SWEEP = 1 << 3,
    HL_FOR_SCHEMES = 1 << 4,
    HL_FOR_BENCH = 1 << 5,
    HL_FOR_PROBE = 1 << 6,
    HL_FOR_REPLAY = 1 << 7,
    HL_FOR_MERGE = 1 << 8,
    HL_FOR_REPORT = 1 << 9,
};

typedef struct hl_option hl_option;
typedef struct hl_path_use hl_path_use; /* in path_uses.h */

/* A value on its way into a configuration. */
typedef struct {
    const hl_option *option;
    const char *text;        /* shorter than HL_TEXT_SIZE */
    const char *config_path; /* of the file that it came from; NULL for a flag */
    void *field;
} hl_setting;

/* `format` writes what `parse` reads back exactly. Texts have room for HL_TEXT_SIZE bytes. */
typedef struct {
    bool (*parse)(const hl_setting *setting, hl_error *error);
    void (*format)(const hl_option *option, const void *field, char *text);
    void (*describe)(const hl_option *option, char *text); /* the values allowed; may be NULL */
    bool verbatim; /* otherwise typographic signs become ASCII, and capitals small letters */
} hl_option_type;

struct hl_option {
    const char *section;
    const char *name;
    const char *placeholder; /* NULL for a switch */
    unsigned commands;
    const hl_option_type *type;
    size_t offset; /* of the field in hl_config */
    const char *help;

    unsigned required_by;    /* commands that have no default for it */
    size_t given_offset;     /* of a bool that says that it was set, or 0 */
    const hl_path_use *path; /* what becomes of the files that it names; NULL if it names none */

    double low, high;   /* of a number */
    const char *values; /* where not all between them are allowed */
    hl_unit unit;
    bool has_auto; /* "auto" stands for auto_value, which may lie outside the range */
    double auto_value;
    const char *(*choice)(int index); /* the names of an enum's values; NULL past the last */
};

/* NULL past the last. Rows of one section are adjacent. */
const hl_option *hl_option_at(int index);

/*
 * The index of the option of that name, in any case and with any of "-_ " between its words, or -1.
 * Of two rows with one name, it is the row for `command`.
 */
int hl_option_find(const char *name, unsigned command);

void hl_option_format(const hl_option *option, const hl_config *config, char text[HL_TEXT_SIZE]);

/* Empty where the help says it all. */
void hl_option_describe(const hl_option *option, char text[HL_TEXT_SIZE]);

/* Whether the configuration leaves it to the radio or the other node. */
bool hl_option_is_left_open(const hl_option *option, const hl_config *config);

/* The error names the cause, and leaves the option and the place to the caller. */
bool hl_option_set(const hl_option *option, const char *text, const char *config_path,
                   hl_config *config, hl_error *error);

/* The same by name, for an option that is a field of hl_air_config. */
bool hl_air_set(hl_air_config *air, const char *name, const char *text, hl_error *error);
const char *hl_air_format(const hl_air_config *air, const char *name, char text[HL_TEXT_SIZE]);

#endif
