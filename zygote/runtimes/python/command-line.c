#include "zygote/runtimes/python/command-line.h"

#include "common/text.h"

#define FOLLOWED_FLAGS "BEIOPqsu"

/* Takes one word of options, and the next if that is the value of the last. */
static bool take_options(CommandLine *line) {
    for (const char *at = *line->arguments++ + 1; *at != '\0'; at++) {
        size_t n_flags = strlen(line->flags);
        if (strchr(FOLLOWED_FLAGS, *at) && n_flags + 1 < sizeof(line->flags)) {
            line->flags[n_flags] = *at;
            continue;
        }
        if (!strchr("cmW", *at) || (at[1] == '\0' && !*line->arguments))
            return false;

        const char *value = at[1] != '\0' ? at + 1 : *line->arguments++;
        if (*at == 'W') {
            strv_add(&line->warnings, value);
        } else {
            line->program = (Program)*at;
            line->name = value;
        }
        break;
    }
    return true;
}

int command_line_parse(char *const *words, CommandLine *line) {
    *line = (CommandLine){.words = words, .arguments = words + 1};

    while (!line->name && !line->unfollowed) {
        const char *word = *line->arguments;
        if (word && word[0] == '-' && word[1] != '\0' && !text_equal(word, "--")) {
            line->unfollowed = take_options(line) ? NULL : word;
            continue;
        }
        line->arguments += text_equal(word, "--");
        word = *line->arguments ? *line->arguments++ : NULL;
        line->program = !word || text_equal(word, "-") ? PROGRAM_STDIN : PROGRAM_SCRIPT;
        line->name = text_or(word, "");
    }
    return line->warnings.failed ? -ENOMEM : 0;
}

bool command_line_uses_variables(const CommandLine *line) {
    return !strpbrk(line->flags, "EI");
}
