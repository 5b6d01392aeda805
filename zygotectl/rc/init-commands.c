/* Commands. Ours have Android's names and arguments, so most need only their ids translated. */
#include "common/text.h"
#include "supervisor/config/command.h"
#include "zygotectl/rc/internal.h"

static const char without_equivalent[] =
    " bootchart bootchart_init class_reset_post_data class_start_post_data copy_per_line"
    " domainname enter_default_mount_ns hostname ifup init_user0 insmod installkey"
    " interface_restart interface_start interface_stop load_all_props load_exports"
    " load_system_props loglevel mark_post_data mount mount_all"
    " parse_apex_configs perform_apex_config powerctl readahead remount_userdata restorecon"
    " restorecon_recursive setrlimit setusercryptopolicies swapoff swapon_all sysclktz umount"
    " umount_all update_linker_config verity_load_state verity_update_state ";

/* Takes encryption= and key= off the end, and says whether they ask for any. */
static bool cut_encryption(char **words) {
    size_t count = strv_length(words);
    bool found = false;

    while (count > 2 && strchr(words[--count], '=')) {
        found |= !text_equal(words[count], "encryption=None");
        words[count] = NULL;
    }
    return found;
}

/* The arguments from *ret_first up to the result name users and groups. */
static size_t find_ids(const Command *command, size_t *ret_first) {
    size_t count = strv_length(command->arguments);

    switch (command->verb) {
    case COMMAND_MKDIR:
        *ret_first = 2;
        return count;
    case COMMAND_CHOWN:
        *ret_first = 0;
        return count - 1;
    case COMMAND_EXEC:
    case COMMAND_EXEC_BACKGROUND:
        *ret_first = 1;
        for (size_t i = 0; i < count; i++)
            if (text_equal(command->arguments[i], "--"))
                return i;
        return 0;
    default:
        *ret_first = 0;
        return 0;
    }
}

static int translate_ids(Translator *translator, RcLine *line, Command *command, Error *error) {
    size_t first, end = find_ids(command, &first);
    int r = 0;

    for (char **word = command->arguments; r >= 0 && *word; word++) {
        size_t index = word - command->arguments;
        if (index >= first && index < end && !strstr(*word, "${"))
            r = translate_id(translator, line, *word, word, error);
    }
    return r;
}

int translate_command(Translator *translator, RcLine *line, char *const *words, Entry *list,
                      Error *error) {
    static char *const persistent_are_ready[] = {"setprop", PERSIST_PROPERTY, "true", NULL};
    Command command;
    char **ours;

    if (mount_raises_event(words)) {
        translate_mount_all(translator, line, words, list);
        return 0;
    }
    /* The supervisor has loaded them already. */
    if (text_equal(words[0], "load_persist_props"))
        words = persistent_are_ready;
    if (!command_verb_exists(words[0]))
        return refuse_keyword(words[0], without_equivalent, "a command", error);
    int r = translate_words(translator, words, &ours, error);
    if (r < 0)
        return r;
    bool encrypted = text_equal(ours[0], "mkdir") && cut_encryption(ours);
    r = command_parse(ours, &command, error);
    if (r < 0)
        return r;
    if (command.verb == COMMAND_SETPROP && text_after(command.arguments[0], "ctl."))
        return error_set(error, EINVAL, "init refuses this; use start, stop or restart");
    r = translate_ids(translator, line, &command, error);
    if (r < 0)
        return r;

    if (command.verb == COMMAND_TRIGGER)
        ours[1] = (char *)translate_event(translator, ours[1]);
    if (encrypted)
        rc_line_lose(translator->arena, line, "the directory is made without encryption");
    entry_add(translator->arena, list, NULL, spell_command(translator->arena, ours));
    return 0;
}
