/* Every path of every command against every other, as the option table lists them. */
#include "modem/config/path_check.h"
#include "modem/config/path_uses.h"
#include "tests/modem/config/requests.h"
#include "tests/support/scratch.h"

#include <fcntl.h>
#include <sys/stat.h>

enum { MOST_SLOTS = 32, MOST_ARGUMENTS = 12, MOST_DERIVED = 32, NAME_SIZE = 256 };

/* A place for a path on a command line. */
typedef struct {
    const char *option; /* NULL for the operand */
    const hl_path_use *use;
} slot;

typedef struct {
    const char *arguments[MOST_ARGUMENTS];
    char texts[MOST_ARGUMENTS][2 * NAME_SIZE];
    int count;
} command_line;

typedef struct {
    char names[MOST_DERIVED][NAME_SIZE];
    int count;
} name_list;

typedef enum { SAME, DOTTED, LINKED_DIRECTORY, SYMBOLIC_LINK, HARD_LINK, SPELLINGS } spelling;

static int list_slots(const hl_command_syntax *command, slot *slots)
{
    int count = 0;
    slots[count++] = (slot){"config", &hl_reads_file};
    if (command->operand)
        slots[count++] =
            (slot){NULL, command->operand_path ? command->operand_path : &hl_reads_file};
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        if (option->path && option->commands & command->tag)
            slots[count++] = (slot){option->name, option->path};
    }
    return count;
}

static bool is_option(slot place, const char *name)
{
    return place.option && strcmp(place.option, name) == 0;
}

static const char *prefix_of(slot place)
{
    if (place.use == &hl_reads_varied)
        return "seed=1,2 channel=awgn,matrix:";
    if (place.use == &hl_reads_device)
        return "driver=harqsim, channel=matrix:";
    if (place.use == &hl_reads_after_kind)
        return is_option(place, "channel") ? "matrix:" : "file:";
    return "";
}

static void add(command_line *line, slot place, const char *path)
{
    char *text = line->texts[line->count];
    (void)snprintf(text, sizeof line->texts[0], "%s%s%s%s%s", place.option ? "--" : "",
                   place.option ? place.option : "", place.option ? "=" : "", prefix_of(place),
                   path);
    line->arguments[line->count++] = text;
}

static void write_text(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");
    assert_true(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

/* What the parser needs to find in a file at this place, or NULL if it need not exist. */
static const char *content_for(slot place)
{
    if (is_option(place, "config"))
        return "seed = 2\n";
    return is_option(place, "channel") ? "1\n" : NULL;
}

static outcome check(const hl_command_syntax *command, const char *const *arguments)
{
    outcome result = parse(command, arguments);
    accepted(result);
    result.accepted = hl_request_check_paths(&result.request, &result.error);
    return result;
}

static outcome check_pair(const hl_command_syntax *command, slot first, const char *first_path,
                          slot second, const char *second_path)
{
    command_line line = {0};
    if (command->tag == HL_FOR_LINK)
        line.arguments[line.count++] = "--role=base";
    if (command->operand && first.option && second.option)
        line.arguments[line.count++] = "operand";
    add(&line, first, first_path);
    add(&line, second, second_path);
    return check(command, line.arguments);
}

static void collect(void *context, const char *path)
{
    name_list *list = context;
    assert_true(list->count < MOST_DERIVED);
    (void)snprintf(list->names[list->count++], NAME_SIZE, "%s", path);
}

/* The files that a place stands for when it is given this name. */
static name_list files_of(const hl_command_syntax *command, slot place, const char *name)
{
    static hl_request request;
    name_list list = {0};
    assert_true(hl_request_init(&request, command, NULL));
    if (place.use->expand && !*prefix_of(place))
        place.use->expand(&request, name, collect, &list);
    else
        collect(&list, name);
    return list;
}

/* Has `reached` lead to `target`, and returns the directory by which to name it. */
static const char *spell(spelling way, const char *target, const char *reached)
{
    if (way == SYMBOLIC_LINK)
        assert_int_equal(symlink(target, reached), 0);
    if (way == HARD_LINK)
        assert_int_equal(link(target, reached), 0);
    return way == DOTTED ? "./below/..//" : way == LINKED_DIRECTORY ? "here/" : "";
}

/* Aims the second place at `target`, one of the first's files, in every way. Returns how many. */
static int collide(const hl_command_syntax *command, slot first, const char *target, slot second)
{
    const char *content = content_for(first) ? content_for(first) : content_for(second);
    int tried = 0;
    for (int exists = content != NULL; exists <= 1; exists++) {
        for (spelling way = 0; way < (exists ? SPELLINGS : HARD_LINK); way++) {
            const char *name = way < SYMBOLIC_LINK ? target : "other.x";
            name_list reached = files_of(command, second, name);
            if (way < SYMBOLIC_LINK && strcmp(reached.names[0], target) != 0)
                continue;
            if (exists)
                write_text(target, content ? content : "");
            char path[2 * NAME_SIZE];
            (void)snprintf(path, sizeof path, "%s%s", spell(way, target, reached.names[0]), name);
            outcome result = check_pair(command, first, "file.x", second, path);
            if (result.accepted != (!first.use->written && !second.use->written))
                fail_msg("%s: --%s file.x and --%s %s, to %s: \"%s\"", command->name, first.option,
                         second.option, path, target, result.error.text);
            (void)unlink(reached.names[0]);
            (void)unlink(target);
            tried++;
        }
    }
    return tried;
}

static int try_pair(const hl_command_syntax *command, slot first, slot second)
{
    if (content_for(first))
        write_text("file.x", content_for(first));
    if (content_for(second))
        write_text("apart.x", content_for(second));
    accepted(check_pair(command, first, "file.x", second, "apart.x"));
    (void)unlink("file.x");
    (void)unlink("apart.x");
    /* No file is both a config and a matrix. */
    if (content_for(first) && content_for(second))
        return 0;
    name_list files = files_of(command, first, "file.x");
    int tried = 0;
    for (int index = 0; index < files.count; index++)
        tried += collide(command, first, files.names[index], second);
    assert_true(tried > 0);
    return tried;
}

static void only_two_inputs_may_share_a_file(void **state)
{
    (void)state;
    int pairs = 0, tried = 0;
    for (int index = 0; ui_command_at(index); index++) {
        const hl_command_syntax *command = &ui_command_at(index)->syntax;
        slot slots[MOST_SLOTS];
        int count = list_slots(command, slots);
        for (int first = 0; first < count; first++)
            for (int second = 0; second < count; second++) {
                pairs += first < second;
                tried += first == second ? 0 : try_pair(command, slots[first], slots[second]);
            }
    }
    print_message("%d pairs, in %d ways\n", pairs, tried);
    assert_true(pairs > 100);
}

static void every_option_that_names_a_file_says_what_it_does_with_it(void **state)
{
    (void)state;
    static const char *const words[] = {"FILE", "PATH", "DIRECTORY", "NAME."};
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        char values[HL_TEXT_SIZE];
        hl_option_describe(option, values);
        for (int word = 0; word < HL_COUNT(words) && option->placeholder && !option->path; word++)
            if (strstr(option->placeholder, words[word]) || strstr(values, words[word]) ||
                (strstr(option->help, words[word]) && !strstr(option->help, "FILE.N")))
                fail_msg("--%s needs READS or WRITES in the table", option->name);
    }
}

static void no_output_takes_a_directory(void **state)
{
    (void)state;
    static const char *const names[] = {".", "..", "below", "here", "absent/"};
    for (int index = 0; ui_command_at(index); index++) {
        const hl_command_syntax *command = &ui_command_at(index)->syntax;
        slot slots[MOST_SLOTS];
        for (int place = list_slots(command, slots) - 1; place > 0; place--)
            for (int i = 0; i < HL_COUNT(names) && slots[place].use->written; i++)
                assert_refused(check_pair(command, slots[0], "/dev/null", slots[place], names[i]),
                               "names a directory");
    }
}

static void derived_names_count(void **state)
{
    (void)state;
    const hl_command_syntax *sweep = &ui_sweep_command.syntax;
    assert_refused(check(DEMO, ARGUMENTS("--stations=2", "--receive=e", "--log=e.2")),
                   "--receive and --log both write to e.2");
    accepted(check(DEMO, ARGUMENTS("--stations=2", "--receive=e", "--send=e", "--log=e.3")));
    accepted(check(LINK, ARGUMENTS("--role=station", "--stations=2", "--receive=e", "--log=e.2")));
    assert_refused(check(DEMO, ARGUMENTS("--receive=e", "--send=e.harqlink.part")),
                   "e.harqlink.part is both read and written, as --send and as --receive");
    assert_refused(check(DEMO, ARGUMENTS("--record=r.sigmf-data", "--log=r.sigmf-meta")), "both");
    assert_refused(check(sweep, ARGUMENTS("--csv=a.csv", "--results=a.partial.csv")), "both");
    assert_refused(check(&ui_report_command.syntax, ARGUMENTS("run.html")), "both read");
    assert_refused(check(&ui_replay_command.syntax, ARGUMENTS("r", "--receive=r.sigmf-data")),
                   "both read");
    write_text("below/m", "1\n");
    write_text("below/c.ini", "channel = matrix:m\n");
    assert_refused(check(sweep, ARGUMENTS("--config=below/c.ini", "--csv=below/m")), "--channel");
    assert_int_equal(unlink("below/m") | unlink("below/c.ini"), 0);
}

static outcome check_redirected(int descriptor, const char *const *arguments)
{
    int saved = dup(descriptor), file = open("stream", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    outcome result = parse(DEMO, arguments);
    dup2(file, descriptor);
    result.accepted = hl_request_check_paths(&result.request, &result.error);
    dup2(saved, descriptor);
    assert_int_equal(close(saved) | close(file), 0);
    return result;
}

static void streams_count_and_devices_do_not(void **state)
{
    (void)state;
    accepted(check(DEMO, ARGUMENTS("--send=/dev/null", "--receive=/dev/null", "--log=/dev/null")));
    assert_refused(check(DEMO, ARGUMENTS("--json", "--log=/dev/stdout")), "share standard output");
    assert_refused(check_redirected(STDIN_FILENO, ARGUMENTS("--send=-", "--log=stream")), "both");
    assert_refused(check_redirected(STDOUT_FILENO, ARGUMENTS("--receive=stream")), "both");
    assert_refused(check_redirected(STDERR_FILENO, ARGUMENTS("--log=stream")), "standard error");
    assert_refused(check_redirected(STDOUT_FILENO, ARGUMENTS("--send=stream", "--receive=-")),
                   "both");
    accepted(check_redirected(STDOUT_FILENO, ARGUMENTS("--receive=-")));
    accepted(check_redirected(STDERR_FILENO, ARGUMENTS("--log=/dev/stderr")));
}

int main(void)
{
    if (chdir(scratch_path("")) != 0 || mkdir("below", 0700) != 0 || symlink(".", "here") != 0)
        return 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_two_inputs_may_share_a_file),
        cmocka_unit_test(every_option_that_names_a_file_says_what_it_does_with_it),
        cmocka_unit_test(no_output_takes_a_directory),
        cmocka_unit_test(derived_names_count),
        cmocka_unit_test(streams_count_and_devices_do_not),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return failures | rmdir("below");
}
