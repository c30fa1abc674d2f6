#include "modem/lab/sweep/study.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <jansson.h>

#include "phy/base/common.h"
#include "phy/base/decimal.h"

#define BLANKS " \t"

bool hl_is_plain_text(const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        if ((*at < ' ' && *at != '\t') || *at == 0x7F)
            return false;
    json_t *utf8 = json_string(text);
    json_decref(utf8);
    return utf8 != NULL;
}

static bool take_word(const char **text, char word[HL_VARIED_TEXT_SIZE], const char *ends,
                      hl_error *error)
{
    bool quoted = **text == '"';
    *text += quoted;
    size_t length = strcspn(*text, quoted ? "\"" : ends);
    if (quoted && !(*text)[length])
        return hl_refuse(error, "--vary has no closing quote after '%.20s'; add one", *text);
    if (length == 0 || length >= HL_VARIED_TEXT_SIZE)
        return hl_refuse(error,
                         "--vary needs a name or value of 1 to %d bytes at '%.20s'; write it as "
                         "'mcs=qpsk-1/2,16qam-1/2 speed=0,30'",
                         HL_VARIED_TEXT_SIZE - 1, *text);
    memcpy(word, *text, length);
    *text += length + quoted;
    return true;
}

static bool parse_key(const char **text, hl_varied_key *key, hl_error *error)
{
    if (!take_word(text, key->name, "=" BLANKS, error))
        return false;
    if (**text != '=')
        return hl_refuse(error, "--vary gives no values for %s; write %s=A,B", key->name,
                         key->name);
    do {
        *text += 1 + strspn(*text + 1, BLANKS);
        if (key->value_count == HL_MAX_VARIED_VALUES)
            return hl_refuse(error, "--vary gives %s over %d values; split the sweep", key->name,
                             HL_MAX_VARIED_VALUES);
        if (!take_word(text, key->values[key->value_count++], "," BLANKS, error))
            return false;
        *text += strspn(*text, BLANKS);
    } while (**text == ',');
    return true;
}

static bool parse_keys(hl_study *study, const char *text, hl_error *error)
{
    if (!hl_is_plain_text(text))
        return hl_refuse(error, "--vary must be UTF-8 without control characters");
    for (text += strspn(text, BLANKS); *text; study->key_count++) {
        if (study->key_count == HL_MAX_VARIED_KEYS)
            return hl_refuse(error, "--vary names over %d options; split the sweep",
                             HL_MAX_VARIED_KEYS);
        hl_varied_key *key = &study->keys[study->key_count];
        if (!parse_key(&text, key, error))
            return false;
        for (const hl_varied_key *other = study->keys; other < key; other++)
            if (!strcasecmp(other->name, key->name))
                return hl_refuse(error, "--vary names %s twice; name it once", key->name);
        study->variant_count *= key->value_count;
    }
    return study->variant_count <= HL_MAX_VARIANTS ||
           hl_refuse(error, "--vary makes %d combinations, and the limit is %d; split the sweep",
                     study->variant_count, HL_MAX_VARIANTS);
}

static bool parse_targets(hl_study *study, const char *text, hl_error *error)
{
    for (bool more = true; more; more = *text++) {
        char *end = NULL;
        double target = hl_scan_number(text, &end);
        if (*end == '%') {
            target /= 100;
            end++;
        }
        text = end + strspn(end, BLANKS);
        if (!(target > 0 && target < 1) || (*text && *text != ',') ||
            study->target_count == HL_MAX_TARGETS)
            return hl_refuse(error,
                             "--target takes 1 to %d error rates between 0 and 1, such as 0.1 or "
                             "1e-2,1e-3",
                             HL_MAX_TARGETS);
        study->targets[study->target_count++] = target;
    }
    return true;
}

bool hl_study_parse(hl_study *study, const char *vary, const char *targets, hl_metric metric,
                    hl_error *error)
{
    *study = (hl_study){.variant_count = 1, .metric = metric};
    return parse_keys(study, vary, error) && parse_targets(study, targets, error);
}

const char *hl_variant_value(const hl_study *study, int variant, int key)
{
    for (int later = key + 1; later < study->key_count; later++)
        variant /= study->keys[later].value_count;
    return study->keys[key].values[variant % study->keys[key].value_count];
}

void hl_variant_label(const hl_study *study, int variant, int key_count,
                      char label[HL_VARIANT_LABEL_SIZE])
{
    label[0] = '\0';
    for (int key = 0, length = 0; key < key_count; key++)
        length +=
            snprintf(label + length, (size_t)(HL_VARIANT_LABEL_SIZE - length), "%s%s=%s",
                     key ? " " : "", study->keys[key].name, hl_variant_value(study, variant, key));
}
