/*
 * Joins a base and a station by their samples, and prints what the station reads.
 *
 *     cc two_nodes.c $(pkg-config --cflags --libs harqlink) -o two_nodes
 */
#include <stdio.h>
#include <string.h>

#include <harqlink.h>

enum { COUNT = 1400 }; /* 1 ms at this profile */

static hl_sample_node *open_node(const char *role, int streams)
{
    char error[512];
    const char *options[] = {"--role", role, "--profile", "1.25", NULL};
    hl_sample_node *node = hl_sample_node_open(options, streams, error, sizeof error);
    if (!node)
        (void)fprintf(stderr, "%s\n", error);
    return node;
}

int main(void)
{
    hl_sample_node *base = open_node("base", HL_LINK_WRITE);
    hl_sample_node *station = open_node("station", HL_LINK_READ);
    long count = HL_STREAM_FAILED;
    if (base && station) {
        const char *text = "Hello over samples.\n";
        count = hl_sample_node_write(base, text, strlen(text));
        hl_sample_node_end_writing(base);
    }
    while (count >= 0) {
        float down[2 * COUNT], up[2 * COUNT];
        hl_sample_node_transmit(base, down, COUNT);
        hl_sample_node_transmit(station, up, COUNT);
        /* Your channel goes here. */
        (void)hl_sample_node_receive(station, down, COUNT, NULL, 0);
        (void)hl_sample_node_receive(base, up, COUNT, NULL, 0);

        char heard[256];
        count = hl_sample_node_read(station, heard, sizeof heard);
        (void)fwrite(heard, 1, count > 0 ? (size_t)count : 0, stdout);
    }
    hl_sample_node_close(base);
    hl_sample_node_close(station);
    return count != HL_STREAM_ENDED;
}
