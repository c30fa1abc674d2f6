/* Tells whether two paths lead to one file, which need not exist yet. */
#ifndef HL_MODEM_CONFIG_FILE_IDENTITY_H
#define HL_MODEM_CONFIG_FILE_IDENTITY_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

typedef struct {
    bool known;  /* false where the path leads nowhere that a file could be */
    mode_t type; /* as S_IFREG, which a new file is too */
    dev_t device;
    ino_t inode;                 /* of the file, or of a new file's directory */
    char new_name[NAME_MAX + 1]; /* empty if the file exists */
} hl_file_identity;

hl_file_identity hl_identify_path(const char *path);
hl_file_identity hl_identify_descriptor(int descriptor);
bool hl_same_file(const hl_file_identity *a, const hl_file_identity *b);

/* True for a name of the descriptor itself, such as /dev/stdout, but not for its file's own. */
bool hl_names_descriptor(const char *path, int descriptor);

#endif
