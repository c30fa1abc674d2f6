#include "ui/dashboard/terminal.h"

#include "ui/base/signals.h"

#include <curses.h>
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

enum { ESCAPE_DELAY_MS = 50, STALL_PATIENCE_MS = 200, STRAY_LINE_SIZE = 300 };

static struct {
    atomic_bool open;
    SCREEN *screen;
    FILE *stream;
    int descriptor;
    struct termios modes;
    char farewell[256]; /* what endwin would send, since a signal handler cannot call it */
    size_t farewell_length;
    int strays;           /* the reading end of the pipe that captures other code's output */
    int saved_streams[3]; /* by descriptor; 0 for one that was not redirected */
    char partial[STRAY_LINE_SIZE];
    size_t partial_length;
} terminal;

static void restore_streams(void)
{
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++) {
        if (terminal.saved_streams[stream] > 0) {
            dup2(terminal.saved_streams[stream], stream);
            close(terminal.saved_streams[stream]);
        }
        terminal.saved_streams[stream] = 0;
    }
}

/* Safe in a signal handler. It also prints the pipe, which may hold an assertion's message. */
static void rescue_terminal(void)
{
    if (!atomic_exchange(&terminal.open, false))
        return;
    tcsetattr(terminal.descriptor, TCSANOW, &terminal.modes);
    restore_streams();
    struct pollfd output = {.fd = terminal.descriptor, .events = POLLOUT};
    if (poll(&output, 1, STALL_PATIENCE_MS) <= 0 ||
        write(terminal.descriptor, terminal.farewell, terminal.farewell_length) < 0)
        return;
    char bytes[STRAY_LINE_SIZE];
    for (ssize_t count = 0; (count = read(terminal.strays, bytes, sizeof bytes)) > 0;) {
        for (ssize_t i = 0; i < count; i++)
            if (bytes[i] != '\n' && (bytes[i] < ' ' || bytes[i] > '~'))
                bytes[i] = '?';
        if (write(STDERR_FILENO, bytes, (size_t)count) < 0)
            return;
    }
}

static const char *capability(const char *name)
{
    const char *sequence = tigetstr(name);
    return sequence && (intptr_t)sequence != -1 ? sequence : "";
}

static void prepare_farewell(void)
{
    static const char *const names[] = {"sgr0", "op", "cnorm", "rmkx", "rmcup"};
    terminal.farewell_length = 0;
    for (int i = 0; i < HL_COUNT(names); i++) {
        const char *sequence = capability(names[i]);
        const char *padding = strstr(sequence, "$<");
        size_t length = padding ? (size_t)(padding - sequence) : strlen(sequence);
        if (terminal.farewell_length + length > sizeof terminal.farewell)
            continue;
        memcpy(terminal.farewell + terminal.farewell_length, sequence, length);
        terminal.farewell_length += length;
    }
}

/* Neither end blocks: a full pipe loses a driver's message rather than stall its thread. */
static bool capture_streams(void)
{
    int ends[2];
    if (pipe2(ends, O_NONBLOCK | O_CLOEXEC) != 0)
        return false;
    terminal.strays = ends[0];
    (void)fflush(stdout);
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++) {
        int saved = isatty(stream) ? fcntl(stream, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : -1;
        if (saved >= 0) {
            terminal.saved_streams[stream] = saved;
            dup2(ends[1], stream);
        }
    }
    close(ends[1]);
    return true;
}

static bool is_usable(void)
{
    const char *type = getenv("TERM");
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && type && *type &&
           strcmp(type, "dumb") != 0 && (foreground < 0 || foreground == getpgrp());
}

static void end_screen(void)
{
    if (terminal.screen) {
        if (!isendwin())
            endwin();
        delscreen(terminal.screen);
    }
    (void)fclose(terminal.stream);
}

bool ui_terminal_open(void)
{
    if (!is_usable() || tcgetattr(STDOUT_FILENO, &terminal.modes) != 0)
        return false;
    terminal.descriptor = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    terminal.stream = terminal.descriptor < 0 ? NULL : fdopen(terminal.descriptor, "w");
    if (!terminal.stream)
        return false;
    /* LINES and COLUMNS in the environment would pin the size; it is followed here instead. */
    use_env(false);
    terminal.screen = newterm(NULL, terminal.stream, stdin);
    if (!terminal.screen || !*capability("cup") || !capture_streams()) {
        end_screen();
        return false;
    }
    prepare_farewell();
    atomic_store(&terminal.open, true);
    ui_signals_before_death(rescue_terminal);
    (void)atexit(rescue_terminal); /* a driver may call exit */
    cbreak();
    noecho();
    nodelay(stdscr, true);
    keypad(stdscr, true);
    set_escdelay(ESCAPE_DELAY_MS);
    curs_set(0);
    return true;
}

void ui_terminal_close(void)
{
    endwin();
    if (!atomic_exchange(&terminal.open, false))
        return;
    ui_signals_before_death(NULL);
    restore_streams();
    clearerr(stdout);
    close(terminal.strays);
    end_screen();
}

bool ui_terminal_follow_size(void)
{
    struct winsize size;
    if (ioctl(terminal.descriptor, TIOCGWINSZ, &size) != 0 ||
        !is_term_resized(size.ws_row, size.ws_col))
        return false;
    resizeterm(size.ws_row, size.ws_col);
    clearok(curscr, true);
    return true;
}

bool ui_terminal_next_stray_line(char *line, size_t size)
{
    (void)fflush(stdout);
    char byte = 0;
    while (read(terminal.strays, &byte, 1) == 1) {
        bool line_ends = byte == '\n' || byte == '\r';
        if (!line_ends && byte)
            terminal.partial[terminal.partial_length++] = byte;
        if (terminal.partial_length == STRAY_LINE_SIZE || (line_ends && terminal.partial_length)) {
            (void)snprintf(line, size, "%.*s", (int)terminal.partial_length, terminal.partial);
            terminal.partial_length = 0;
            return true;
        }
    }
    return false;
}
