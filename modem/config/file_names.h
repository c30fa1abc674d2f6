/* The names of files that are derived from a name that the user gave. */
#ifndef HL_MODEM_CONFIG_FILE_NAMES_H
#define HL_MODEM_CONFIG_FILE_NAMES_H

#include <limits.h>

/* curves.csv gives curves.partial.csv, which programs still open by its extension. */
const char *hl_partial_result_path(const char *path, char partial[PATH_MAX]);

/* Where the start of a received file waits for the transfer to be resumed. */
const char *hl_kept_part_path(const char *path, char kept[PATH_MAX]);

/* `asked`, or else the input's name with .html. */
const char *hl_page_path(const char *asked, const char *input, char page[PATH_MAX]);

#endif
