/* The kinds of value that options take. Each comment gives the type of the field. */
#ifndef HL_MODEM_CONFIG_TYPES_H
#define HL_MODEM_CONFIG_TYPES_H

#include "modem/config/table.h"

/* For any option; in types.c. */
extern const hl_option_type hl_type_switch;  /* bool */
extern const hl_option_type hl_type_integer; /* int */
extern const hl_option_type hl_type_real;    /* double */
extern const hl_option_type hl_type_seed;    /* uint64_t */
extern const hl_option_type hl_type_choice;  /* an enum */
extern const hl_option_type hl_type_text;    /* char[HL_TEXT_SIZE], as typed */
extern const hl_option_type hl_type_name;    /* char[HL_TEXT_SIZE], in small letters */

/* For one option each; in modem_types.c. */
extern const hl_option_type hl_type_profile;       /* double */
extern const hl_option_type hl_type_prefix;        /* int */
extern const hl_option_type hl_type_antennas;      /* hl_air_config */
extern const hl_option_type hl_type_codebook;      /* char[HL_TEXT_SIZE] */
extern const hl_option_type hl_type_call_sign;     /* char[HL_CALL_SIGN_SIZE] */
extern const hl_option_type hl_type_channel;       /* hl_channel_spec */
extern const hl_option_type hl_type_snr_range;     /* hl_snr_range */
extern const hl_option_type hl_type_real_or_range; /* hl_snr_range */
extern const hl_option_type hl_type_shard;         /* hl_shard */
extern const hl_option_type hl_type_isa;           /* hl_isa */

/* For HARQ; in harq_types.c. */
extern const hl_option_type hl_type_mcs;       /* hl_mcs */
extern const hl_option_type hl_type_schemes;   /* hl_scheme_list */
extern const hl_option_type hl_type_receivers; /* hl_receiver_list */
extern const hl_option_type hl_type_patterns;  /* hl_custom_patterns */

/* For a radio's controls; in radio_types.c. */
extern const hl_option_type hl_type_gain;          /* hl_gain */
extern const hl_option_type hl_type_gain_or_range; /* hl_radio_config */
extern const hl_option_type hl_type_rf_channels;   /* hl_rf_channels */
extern const hl_option_type hl_type_driver_keys;   /* char[HL_TEXT_SIZE] */

/* What the types share. */
void hl_format_text(const hl_option *option, const void *field, char *text);
bool hl_parse_in_range(const hl_option *option, const char *text, double *value, hl_error *error);

/* The file that a value such as matrix:FILE names, beside its config if need be. False if none. */
bool hl_path_after_kind(const char *text, const char *config_path, char path[HL_TEXT_SIZE]);

/* Refuses a value by saying which ones the option takes. */
bool hl_refuse_value(const hl_option *option, const char *text, hl_error *error);

/* Copies the text up to the next comma, without its blanks, and moves past it. False at the end. */
bool hl_next_item(const char **text, char item[HL_TEXT_SIZE]);

/* The index of a name, or -1. */
int hl_choice_find(const char *(*choice)(int index), const char *text);
void hl_choices_describe(const char *(*choice)(int index), char *text);

#endif
