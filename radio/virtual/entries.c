/* The values of the sensors and settings that a catalogue lists. */
#include <stdio.h>
#include <string.h>

#include "radio/virtual/state.h"
#include "phy/base/decimal.h"

static hl_sim_setting *setting_of(hl_sim_device *device, hl_sim_owner owner,
                                  const hl_sim_entry *entry, hl_error *error)
{
    if (owner.chain < 0 || owner.chain >= device->options.chains) {
        hl_refuse(error, "harqsim has no such channel; it has %d", device->options.chains);
        return NULL;
    }
    ptrdiff_t number = entry - device->personality->catalogue->entries;
    return &device->settings[number][__builtin_ctz(owner.of)][owner.chain];
}

static bool accepts(const hl_sim_entry *entry, const char *value)
{
    for (const char *const *option = entry->options; option && *option; option++)
        if (strcmp(*option, value) == 0)
            return true;
    if (entry->options || strlen(value) >= HL_SIM_NAME_BYTES)
        return false;
    return entry->type == HL_SIM_BOOL || entry->type == HL_SIM_STRING ||
           isfinite(hl_read_number(value, '\0'));
}

bool hl_sim_write_entry(hl_sim_device *device, hl_sim_owner owner, const hl_sim_entry *entry,
                        const char *value, hl_error *error)
{
    if (entry->is_command)
        return true;
    if (!accepts(entry, value))
        return hl_refuse(error, "harqsim: %s=%.40s is not valid; give a value such as %s",
                         entry->key, value, *entry->value ? entry->value : "1");
    /* As in the real modules, any other word means false. */
    if (entry->type == HL_SIM_BOOL && strcmp(value, "true") != 0)
        value = "false";
    pthread_mutex_lock(&device->lock);
    hl_sim_setting *setting = setting_of(device, owner, entry, error);
    if (setting) {
        setting->written = true;
        (void)snprintf(setting->text, sizeof setting->text, "%s", value);
    }
    pthread_mutex_unlock(&device->lock);
    return setting;
}

bool hl_sim_read_entry(hl_sim_device *device, hl_sim_owner owner, const hl_sim_entry *entry,
                       char *value, size_t size, hl_error *error)
{
    pthread_mutex_lock(&device->lock);
    const hl_sim_setting *setting = setting_of(device, owner, entry, error);
    const char *text = setting && setting->written ? setting->text : entry->value;
    if (strcmp(entry->key, "ref_locked") == 0 && !hl_sim_is_locked(device))
        text = "false";
    (void)snprintf(value, size, "%s", text);
    pthread_mutex_unlock(&device->lock);
    return setting;
}
