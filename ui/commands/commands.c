#include "ui/commands/commands.h"

#define COMMAND_ROW(name) &ui_##name##_command,

static const ui_command *const COMMANDS[] = {UI_FOR_EACH_COMMAND(COMMAND_ROW) NULL};

const ui_command *ui_command_at(int index)
{
    return COMMANDS[index];
}
