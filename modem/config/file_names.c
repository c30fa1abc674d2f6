#include "modem/config/file_names.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_KEPT_STEM = 240 }; /* leaves room for the ending within NAME_MAX */

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The dot that begins a hidden file's name starts no extension. */
static int stem_length(const char *path)
{
    const char *name = last_part(path), *dot = strrchr(name, '.');
    return (int)(dot && dot > name ? (size_t)(dot - path) : strlen(path));
}

const char *hl_partial_result_path(const char *path, char partial[PATH_MAX])
{
    int stem = stem_length(path);
    (void)snprintf(partial, PATH_MAX, "%.*s.partial%s", stem, path, path + stem);
    return partial;
}

const char *hl_kept_part_path(const char *path, char kept[PATH_MAX])
{
    int longest = (int)(last_part(path) - path) + LONGEST_KEPT_STEM;
    (void)snprintf(kept, PATH_MAX, "%.*s.harqlink.part", longest, path);
    return kept;
}

const char *hl_page_path(const char *asked, const char *input, char page[PATH_MAX])
{
    if (*asked)
        (void)snprintf(page, PATH_MAX, "%s", asked);
    else
        (void)snprintf(page, PATH_MAX, "%.*s.html", stem_length(input), input);
    return page;
}
