/*
 * Sends a line from a base to a station over the virtual radio, and prints what arrives.
 *
 *     cc send_text.c $(pkg-config --cflags --libs harqlink) -o send_text
 */
#include <stdio.h>
#include <string.h>

#include <harqlink.h>

int main(void)
{
    /* For a real radio: "link", "--role", "base", "--device", "driver=lime", "--frequency", ... */
    const char *arguments[] = {"demo",  "--antennas", "2x2", "--scheme",  "stc", "--channel",
                               "veh-a", "--snr",      "3",   "--profile", "2.5", NULL};
    char error[512];
    hl_link *link = hl_link_open(arguments, HL_LINK_WRITE | HL_LINK_READ, error, sizeof error);
    if (link) {
        const char *text = "Hello over a fading channel.\n";
        (void)hl_link_write(link, text, strlen(text));
        hl_link_end_writing(link);

        char heard[256];
        for (long count = 0; (count = hl_link_read(link, heard, sizeof heard)) > 0;)
            (void)fwrite(heard, 1, (size_t)count, stdout);
        if (hl_link_close(link, error, sizeof error))
            return 0;
    }
    (void)fprintf(stderr, "%s\n", error);
    return 1;
}
