#include "modem/config/path_check.h"

#include "modem/config/path_uses.h"
#include "phy/base/append.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_OUTPUTS = 64, LABEL_SIZE = 40, SHOWN_PATH_SIZE = 160 };

typedef struct {
    char label[LABEL_SIZE], path[SHOWN_PATH_SIZE];
    hl_file_identity file;
    bool is_stdout, is_stderr; /* named as that stream, whatever lies behind it */
} claim;

typedef struct {
    claim outputs[MOST_OUTPUTS];
    int output_count;
    const hl_path_use *use; /* of the paths that are being visited */
    char label[LABEL_SIZE];
    bool refused;
    hl_error *error;
} path_check;

/* A device takes any number of writers, and it and a socket give back other bytes than they got. */
static bool keeps_what_is_written(const hl_file_identity *file)
{
    return file->type == S_IFREG || file->type == S_IFBLK || file->type == S_IFIFO;
}

static void check_input(path_check *check, const char *label, const hl_file_identity *file)
{
    for (int index = 0; index < check->output_count && !check->refused; index++) {
        const claim *output = &check->outputs[index];
        if (hl_same_file(file, &output->file) && keeps_what_is_written(file))
            check->refused = !hl_refuse(
                check->error, "%s is both read and written, as %s and as %s; give %s another name",
                output->path, label, output->label, output->label);
    }
}

static void add_output(path_check *check, const claim *output)
{
    for (int index = 0; index < check->output_count && !check->refused; index++) {
        const claim *other = &check->outputs[index];
        if (other->is_stdout && output->is_stdout)
            check->refused =
                !hl_refuse(check->error, "%s and %s cannot share standard output; give %s a file",
                           other->label, output->label, output->label);
        else if (hl_same_file(&other->file, &output->file) && keeps_what_is_written(&other->file))
            check->refused =
                !hl_refuse(check->error, "%s and %s both write to %s; give each its own file",
                           other->label, output->label, output->path);
    }
    if (check->output_count == MOST_OUTPUTS)
        check->refused = !hl_refuse(check->error, "a run writes at most %d files", MOST_OUTPUTS);
    else
        check->outputs[check->output_count++] = *output;
}

static claim make_claim(const char *label, const char *path, bool is_dash)
{
    claim made = {.file = is_dash ? hl_identify_descriptor(STDOUT_FILENO) : hl_identify_path(path),
                  .is_stdout = is_dash || hl_names_descriptor(path, STDOUT_FILENO),
                  .is_stderr = hl_names_descriptor(path, STDERR_FILENO)};
    /* Where both streams lead to one terminal or pipe, only the name tells them apart. */
    made.is_stdout &= strcmp(path, "/dev/stderr") != 0;
    hl_append(made.label, sizeof made.label, "%s", label);
    hl_append(made.path, sizeof made.path, "%s", is_dash ? "standard output" : path);
    return made;
}

static void visit_path(void *context, const char *path)
{
    path_check *check = context;
    bool is_dash = check->use->dash_is_stream && !strcmp(path, "-");
    if (!*path || check->refused)
        return;
    if (check->use->written) {
        claim output = make_claim(check->label, path, is_dash);
        add_output(check, &output);
    } else {
        hl_file_identity file =
            is_dash ? hl_identify_descriptor(STDIN_FILENO) : hl_identify_path(path);
        check_input(check, check->label, &file);
    }
}

static bool names_directory(const char *path)
{
    return path[strlen(path) - 1] == '/' ||
           (strcmp(path, "-") != 0 && hl_identify_path(path).type == S_IFDIR);
}

static void visit_value(path_check *check, const hl_request *request, const hl_path_use *use,
                        const char *value)
{
    check->use = use;
    /* An ending on such a name would make a file beside the directory, or a hidden one in it. */
    if (use->written && *value && !check->refused && names_directory(value))
        check->refused =
            !hl_refuse(check->error, "%.200s names a directory; give %s a name within it", value,
                       check->label);
    if (use->expand)
        use->expand(request, value, visit_path, check);
    else
        visit_path(check, value);
}

static void visit_options(path_check *check, const hl_request *request, bool written)
{
    for (int index = 0; hl_option_at(index); index++) {
        const hl_option *option = hl_option_at(index);
        const hl_path_use *use = option->path;
        if (!use || use->written != written || use->follows_kind ||
            !(option->commands & request->command->tag))
            continue;
        char value[HL_TEXT_SIZE];
        hl_option_format(option, &request->config, value);
        (void)snprintf(check->label, sizeof check->label, "--%s", option->name);
        visit_value(check, request, use, value);
    }
}

static void check_inputs(path_check *check, const hl_request *request)
{
    const hl_path_use *use = request->command->operand_path;
    visit_options(check, request, false);
    for (int index = 0; index < request->input_count; index++) {
        (void)snprintf(check->label, sizeof check->label, "--%s", request->inputs[index].option);
        check_input(check, check->label, &request->inputs[index].file);
    }
    (void)snprintf(check->label, sizeof check->label, "the input");
    for (int index = 0; index < request->operand_count; index++)
        visit_value(check, request, use ? use : &hl_reads_file, request->operands[index]);
}

/* As in `--csv FILE >FILE`, where the table would go to a file that the CSV then replaces. */
static void check_redirection(path_check *check, int descriptor, const char *name)
{
    hl_file_identity file = hl_identify_descriptor(descriptor);
    for (int index = 0; index < check->output_count && !check->refused; index++) {
        const claim *output = &check->outputs[index];
        if (file.type == S_IFREG && !output->is_stdout && !output->is_stderr &&
            hl_same_file(&file, &output->file))
            check->refused =
                !hl_refuse(check->error, "%s and %s both write to %s; give each its own file", name,
                           output->label, output->path);
    }
}

bool hl_request_check_paths(const hl_request *request, hl_error *error)
{
    path_check check = {.error = error};
    if (request->config.json)
        check.outputs[check.output_count++] = make_claim("--json", "-", true);
    visit_options(&check, request, true);
    check_inputs(&check, request);
    check_redirection(&check, STDOUT_FILENO, "standard output");
    check_redirection(&check, STDERR_FILENO, "standard error");
    return !check.refused;
}

bool hl_request_note_input(hl_request *request, const char *option_name, const char *path,
                           hl_error *error)
{
    if (request->input_count == HL_MAX_PARSED_FILES)
        return hl_refuse(error, "the options name over %d files to read; join some",
                         HL_MAX_PARSED_FILES);
    request->inputs[request->input_count++] = (hl_parsed_file){option_name, hl_identify_path(path)};
    return true;
}
