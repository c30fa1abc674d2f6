/* What a sweep varies beside the SNR, and the error rates at which it compares schemes. */
#ifndef HL_MODEM_LAB_SWEEP_STUDY_H
#define HL_MODEM_LAB_SWEEP_STUDY_H

#include "modem/config/config.h"
#include "phy/base/error.h"

enum {
    HL_MAX_VARIED_KEYS = 4,
    HL_MAX_VARIED_VALUES = 32,
    HL_MAX_VARIANTS = 256,
    HL_VARIED_TEXT_SIZE = 128,
    HL_VARIANT_LABEL_SIZE = HL_MAX_VARIED_KEYS * 2 * HL_VARIED_TEXT_SIZE,
    HL_MAX_TARGETS = 8,
};

typedef struct {
    char name[HL_VARIED_TEXT_SIZE];
    int value_count;
    char values[HL_MAX_VARIED_VALUES][HL_VARIED_TEXT_SIZE];
} hl_varied_key;

/* A variant is one choice of a value for each key. The last key changes fastest. */
typedef struct {
    int key_count, variant_count;
    hl_varied_key keys[HL_MAX_VARIED_KEYS];
    int target_count;
    double targets[HL_MAX_TARGETS];
    hl_metric metric;
} hl_study;

/* The texts are those of --vary and --target. */
bool hl_study_parse(hl_study *study, const char *vary, const char *targets, hl_metric metric,
                    hl_error *error);

const char *hl_variant_value(const hl_study *study, int variant, int key);

/* Such as "mcs=qpsk-1/2 speed=30", from the first `key_count` keys. */
void hl_variant_label(const hl_study *study, int variant, int key_count,
                      char label[HL_VARIANT_LABEL_SIZE]);

/* UTF-8 without control characters, and so fit for JSON, a plot and the terminal. */
bool hl_is_plain_text(const char *text);

#endif
