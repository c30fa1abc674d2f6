/* The commands. A new one is a file NAME.c that defines ui_NAME_command, and a row here. */
#ifndef UI_COMMANDS_COMMANDS_H
#define UI_COMMANDS_COMMANDS_H

#include "modem/config/options.h"

// clang-format off
#define UI_FOR_EACH_COMMAND(ROW) \
    ROW(demo) \
    ROW(link) \
    ROW(loopback) \
    ROW(probe) \
    ROW(replay) \
    ROW(sweep) \
    ROW(merge) \
    ROW(report) \
    ROW(schemes) \
    ROW(bench)
// clang-format on

typedef struct {
    hl_command_syntax syntax;
    const char *summary;
    const char *example; /* the arguments of an example run */
    bool (*run)(const hl_request *request, hl_error *error);
} ui_command;

#define UI_DECLARE_COMMAND(name) extern const ui_command ui_##name##_command;
UI_FOR_EACH_COMMAND(UI_DECLARE_COMMAND)

/* NULL past the last. */
const ui_command *ui_command_at(int index);

#endif
