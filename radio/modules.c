#include "radio/modules.h"

#include <SoapySDR/Modules.h>
#include <SoapySDR/Types.h>
#include <SoapySDR/Version.h>
#include <dlfcn.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VIRTUAL_DRIVER "harqsim"

/* Relative to the program or the shared library: a build tree, its tests, and installed trees. */
static const char *const MODULE_DIRECTORIES[] = {
    "modules",
    "../modules",
    "SoapySDR/modules" SOAPY_SDR_ABI_VERSION,
    "../lib*/SoapySDR/modules" SOAPY_SDR_ABI_VERSION,
    "../lib/*/SoapySDR/modules" SOAPY_SDR_ABI_VERSION,
};

bool hl_device_argument(const char *arguments, const char *key, char *value, size_t size)
{
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments);
    const char *found = SoapySDRKwargs_get(&parsed, key);
    bool present = found;
    if (present && value)
        (void)snprintf(value, size, "%s", found);
    SoapySDRKwargs_clear(&parsed);
    return present;
}

bool hl_device_is_virtual(const char *arguments)
{
    char driver[32];
    return hl_device_argument(arguments, "driver", driver, sizeof driver) &&
           strcmp(driver, VIRTUAL_DRIVER) == 0;
}

static bool pick_virtual_module(char *const *paths, size_t count, char path[PATH_MAX])
{
    for (size_t i = 0; i < count; i++) {
        const char *name = strrchr(paths[i], '/');
        if (strcasestr(name ? name : paths[i], VIRTUAL_DRIVER))
            return snprintf(path, PATH_MAX, "%s", paths[i]) < PATH_MAX;
    }
    return false;
}

/* The directory of the file that holds this code, with its characters escaped for glob(). */
static bool own_directory_pattern(char pattern[2 * PATH_MAX])
{
    char program[PATH_MAX] = "";
    Dl_info place = {0};
    bool in_library =
        dladdr(MODULE_DIRECTORIES, &place) && strstr(place.dli_fname, "libharqlink.so");
    if (!realpath(in_library ? place.dli_fname : "/proc/self/exe", program))
        return false;
    const char *end = strrchr(program, '/');
    for (const char *c = program; end && c < end; c++) {
        if (strchr("*?[\\", *c))
            *pattern++ = '\\';
        *pattern++ = *c;
    }
    *pattern = '\0';
    return true;
}

static bool find_beside_program(char path[PATH_MAX])
{
    char directory[2 * PATH_MAX];
    if (!own_directory_pattern(directory))
        return false;
    bool found = false;
    for (int i = 0; i < HL_COUNT(MODULE_DIRECTORIES) && !found; i++) {
        char pattern[3 * PATH_MAX];
        (void)snprintf(pattern, sizeof pattern, "%s/%s/*.so", directory, MODULE_DIRECTORIES[i]);
        glob_t matches = {0};
        found = glob(pattern, 0, NULL, &matches) == 0 &&
                pick_virtual_module(matches.gl_pathv, matches.gl_pathc, path);
        globfree(&matches);
    }
    return found;
}

static bool find_on_search_path(char path[PATH_MAX])
{
    size_t count = 0;
    char **paths = SoapySDR_listModules(&count);
    bool found = pick_virtual_module(paths, count, path);
    SoapySDRStrings_clear(&paths, count);
    return found;
}

bool hl_modules_load(const char *arguments, hl_error *error)
{
    if (!hl_device_is_virtual(arguments)) {
        /* Asked for outright, since loading the virtual radio by hand stops the automatic load. */
        SoapySDR_loadModules();
        return true;
    }
    char path[PATH_MAX];
    if (!find_beside_program(path) && !find_on_search_path(path))
        return hl_fail(error, "cannot find the virtual radio's module in modules/ beside the "
                              "program; build it, or name its directory in SOAPY_SDR_PLUGIN_PATH");
    char *failure = SoapySDR_loadModule(path);
    bool loaded = !failure || !*failure || strstr(failure, "already loaded");
    if (!loaded)
        hl_fail(error, "cannot load the virtual radio: %s; build it again", failure);
    SoapySDR_free(failure);
    return loaded;
}

void hl_modules_mute_consoles(void)
{
    (void)setenv("UHD_LOG_CONSOLE_LEVEL", "off", 0);
    (void)setenv("UHD_LOG_FASTPATH_DISABLE", "1", 0);
}
