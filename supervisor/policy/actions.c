/* The queue of actions that wait for the driver. */

#include "common/strv.h"
#include "common/text.h"
#include "supervisor/policy/internal.h"

/*
 * Steps are taken only while the queue is empty, and none pushes this many actions that must not be
 * lost. So running out of memory can drop a report, but never a spawn or a signal.
 */
#define ROOM_FOR_A_STEP 32

static void action_done(Action *action) {
    free(action->text);
    if (action->kind == ACTION_PROPERTY)
        free(action->name);
    else if (action->kind == ACTION_COMMAND)
        strv_free(action->arguments);
    else if (action->kind == ACTION_CASCADE)
        cascade_members_free(action->members, action->n_members);
    else if (action->kind == ACTION_REMOVED)
        service_free(action->service);
    *action = (Action){0};
}

int actions_reserve(Policy *policy, size_t extra) {
    ActionQueue *queue = &policy->actions;
    return array_reserve(&queue->items, &queue->capacity,
                         MAX(queue->count + extra, ROOM_FOR_A_STEP), sizeof(Action));
}

void action_push(Policy *policy, Action action) {
    if (actions_reserve(policy, 1) < 0)
        action_done(&action);
    else
        policy->actions.items[policy->actions.count++] = action;
}

void action_warn(Policy *policy, Service *service, const char *format, ...) {
    char *text = text_format_rest(format);
    if (text)
        action_push(policy, (Action){ACTION_WARNING, service, text});
}

const Action *action_pop(Policy *policy) {
    static char nothing[] = "";
    ActionQueue *queue = &policy->actions;

    if (queue->current.text == nothing)
        queue->current.text = NULL;
    action_done(&queue->current);
    if (queue->next == queue->count) {
        queue->next = queue->count = 0;
        return NULL;
    }
    /* A copy, because the driver reports events while it holds this, and the array may move. */
    queue->current = queue->items[queue->next++];
    if (!queue->current.text)
        queue->current.text = nothing;
    return &queue->current;
}

void actions_done(Policy *policy) {
    while (action_pop(policy))
        continue;
    free(policy->actions.items);
}

void policy_warn(Policy *policy, Service *service, const char *text) {
    action_warn(policy, service, "%s", text);
}
