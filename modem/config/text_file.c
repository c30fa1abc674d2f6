#include "modem/config/text_file.h"

#include "phy/base/common.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DOS_END_OF_FILE = 0x1a };

typedef struct {
    char *bytes;
    size_t size;
} buffer;

static bool read_bytes(const char *path, buffer *content, hl_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return hl_refuse(error, "cannot open %s: %s", path, strerror(errno));
    content->size = fread(content->bytes, 1, HL_MAX_TEXT_FILE_BYTES + 1, file);
    int failure = ferror(file) ? errno : 0;
    (void)fclose(file);
    if (failure)
        return hl_refuse(error, "cannot read %s: %s", path, strerror(failure));
    if (content->size > HL_MAX_TEXT_FILE_BYTES)
        return hl_refuse(error, "%s is over the limit of %d MiB; is it the right file?", path,
                         HL_MAX_TEXT_FILE_BYTES >> 20);
    return true;
}

/* By the byte-order mark, or by the zeros around a first character in ASCII. NULL for UTF-8. */
static const char *wide_encoding(const buffer *content)
{
    static const struct {
        const char *start; /* 'a' stands for any ASCII character */
        size_t length;
        const char *name;
    } encodings[] = {{"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"},
                     {"\xff\xfe", 2, "UTF-16LE"},     {"\xfe\xff", 2, "UTF-16BE"},
                     {"a\0a\0", 4, "UTF-16LE"},       {"\0a\0a", 4, "UTF-16BE"}};
    char start[4] = {0};
    for (size_t i = 0; i < sizeof start && i < content->size; i++) {
        unsigned char byte = (unsigned char)content->bytes[i];
        start[i] = (char)(byte > 0 && byte < 0x80 ? 'a' : byte);
    }
    for (int i = 0; i < HL_COUNT(encodings); i++)
        if (content->size >= encodings[i].length &&
            memcmp(start, encodings[i].start, encodings[i].length) == 0)
            return encodings[i].name;
    return NULL;
}

static bool convert_to_utf8(buffer *content, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 2 * content->size;
    char *converted = malloc(room + 1);
    char *in = content->bytes;
    char *out = converted;
    bool done = converted && iconv(converter, &in, &content->size, &out, &room) != (size_t)-1;
    iconv_close(converter);
    if (!done) {
        free(converted);
        return false;
    }
    free(content->bytes);
    *content = (buffer){converted, (size_t)(out - converted)};
    return true;
}

static void unify_lines(char *text)
{
    static const char mark[] = "\ufeff";
    char *out = text;
    for (const char *at = text; *at && !(*at == DOS_END_OF_FILE && !at[1]);) {
        /* Files that were joined have a mark at the start of each part. */
        if (strncmp(at, mark, strlen(mark)) == 0) {
            at += strlen(mark);
        } else if (*at == '\r') {
            /* A CRLF file that was converted once more has two returns. */
            at += strncmp(at, "\r\r\n", 3) == 0 ? 3 : 1 + (at[1] == '\n');
            *out++ = '\n';
        } else {
            *out++ = *at++;
        }
    }
    *out = '\0';
}

static bool decode(const char *path, buffer *content, hl_error *error)
{
    const char *encoding = wide_encoding(content);
    if (encoding && !convert_to_utf8(content, encoding))
        return hl_refuse(error, "%s starts as %s but is not; save it as UTF-8", path, encoding);
    if (memchr(content->bytes, 0, content->size))
        return hl_refuse(error, "%s is a binary file; save it as plain text", path);
    content->bytes[content->size] = '\0';
    unify_lines(content->bytes);
    return true;
}

char *hl_text_file_read(const char *path, hl_error *error)
{
    buffer content = {.bytes = malloc(HL_MAX_TEXT_FILE_BYTES + 1)};
    if (!content.bytes) {
        hl_fail(error, "out of memory for %s", path);
        return NULL;
    }
    if (read_bytes(path, &content, error) && decode(path, &content, error))
        return content.bytes;
    free(content.bytes);
    return NULL;
}

bool hl_is_utf8(const char *text)
{
    buffer copy = {strdup(text), strlen(text)};
    bool valid = copy.bytes && convert_to_utf8(&copy, "UTF-8");
    free(copy.bytes);
    return valid;
}
