/* From a command's arguments and INI files to its configuration, and back. */
#ifndef HL_MODEM_CONFIG_OPTIONS_H
#define HL_MODEM_CONFIG_OPTIONS_H

#include "modem/config/file_identity.h"
#include "modem/config/table.h"

#include <stdio.h>

enum { HL_MAX_OPERANDS = HL_MAX_SHARDS, HL_MAX_PARSED_FILES = 64 };

typedef struct hl_request hl_request;

typedef struct {
    const char *key, *value;
} hl_preset;

/* What the options need to know of a command. */
typedef struct {
    const char *name;
    unsigned tag;                        /* its HL_FOR_ bit */
    const char *operand;                 /* what its one plain argument is called, or NULL */
    const hl_preset *presets;            /* its own defaults, ended by a NULL key; or NULL */
    void (*settle)(hl_request *request); /* defaults that depend on other options, or NULL */
    bool many_operands;                  /* up to HL_MAX_OPERANDS */
    const hl_path_use *operand_path;     /* NULL for a file that is read */
} hl_command_syntax;

/* A config, a matrix or a codebook. */
typedef struct {
    const char *option;
    hl_file_identity file;
} hl_parsed_file;

struct hl_request {
    const hl_command_syntax *command;
    hl_config config;
    const char *operand; /* the first of the operands */
    const char *operands[HL_MAX_OPERANDS];
    int operand_count;
    bool wants_help; /* if so, the rest is not filled in */
    bool wants_config_printed;
    bool given[HL_MAX_OPTIONS];     /* by the user, for each row of the table */
    char unused_keys[HL_TEXT_SIZE]; /* those in its files that are for other commands */
    hl_parsed_file inputs[HL_MAX_PARSED_FILES];
    int input_count;
};

/* The command's defaults, before anything that the user says. */
bool hl_request_init(hl_request *request, const hl_command_syntax *command, hl_error *error);

/* `arguments` follow the command's name. Flags win over files, and later files over earlier. */
bool hl_request_parse(hl_request *request, const hl_command_syntax *command, int count,
                      const char *const *arguments, hl_error *error);

bool hl_request_was_given(const hl_request *request, const char *option_name);

/* An INI file that gives the same configuration. */
void hl_request_print(const hl_request *request, FILE *out);

#endif
