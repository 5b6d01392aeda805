/* From the policy's actions to a timeline. */
#include "common/strv.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

static Lane *lane_of(Timeline *timeline, const Service *service) {
    return service ? timeline_lane(timeline, service_name(service)) : NULL;
}

static void add(Timeline *timeline, const Action *action, Moment moment) {
    moment.lane = lane_of(timeline, action->service);
    moment.text = text_or(moment.text, action->text);
    timeline_add(timeline, moment);
}

static void add_cascade(Timeline *timeline, const Action *action) {
    add(timeline, action, (Moment){MOMENT_CASCADE});
    for (size_t i = 1; i < action->n_members; i++) {
        const CascadeMember *member = &action->members[i];
        timeline_add(timeline, (Moment){MOMENT_VICTIM, .lane = lane_of(timeline, member->service),
                                        .because_of = lane_of(timeline, member->because_of)});
    }
}

static void add_command(Timeline *timeline, const Action *action, const char *verb,
                        char *const *words) {
    auto_free char *arguments = must(strv_join(words, " "));
    auto_free char *text = must(text_format("%s %s", verb, arguments));
    add(timeline, action, (Moment){MOMENT_COMMAND, .text = text});
}

void timeline_add_action(Timeline *timeline, const Action *action) {
    switch (action->kind) {
    case ACTION_STATE:
        add(timeline, action, (Moment){MOMENT_STATE, .state = action->state});
        break;
    case ACTION_CASCADE:
        add_cascade(timeline, action);
        break;
    case ACTION_COMMAND:
        add_command(timeline, action, command_verb_name(action->command), action->arguments);
        break;
    case ACTION_STOP_COMMAND:
        add_command(timeline, action, "stop-command",
                    service_status(action->service).config->stop_command);
        break;
    case ACTION_ESCALATION:
        add(timeline, action, (Moment){MOMENT_ESCALATION, .escalation = action->escalation});
        break;
    case ACTION_REBOOT:
        add(timeline, action, (Moment){MOMENT_REBOOT});
        break;
    case ACTION_BOOTED:
        add(timeline, action, (Moment){MOMENT_BOOTED});
        break;
    case ACTION_SHUTDOWN:
        add(timeline, action, (Moment){MOMENT_SHUTDOWN});
        break;
    case ACTION_WARNING:
        add(timeline, action, (Moment){MOMENT_WARNING});
        break;
    case ACTION_EXIT:
        timeline->exited = true;
        timeline->exit_status = action->status;
        break;
    default:
        break;
    }
}
