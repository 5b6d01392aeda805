/* From a live supervisor's events to a timeline. */
#include "common/parse.h"
#include "common/text.h"
#include "zygotectl/cli.h"
#include "zygotectl/policy-testing/timeline/timeline.h"

static Lane *lane_at(Timeline *timeline, const json_t *object, const char *key) {
    const char *name = json_text_at(object, key);
    return text_is_empty(name) ? NULL : timeline_lane(timeline, name);
}

static void add_victims(Timeline *timeline, const json_t *members) {
    for (size_t i = 1; i < json_array_size(members); i++) {
        const json_t *member = json_array_get(members, i);
        Moment victim = {MOMENT_VICTIM, .lane = lane_at(timeline, member, "service"),
                         .because_of = lane_at(timeline, member, "because_of")};
        if (victim.lane && victim.because_of)
            timeline_add(timeline, victim);
    }
}

/* False for what a later supervisor might send, and this program does not know. */
static bool read_moment(Timeline *timeline, const json_t *event, Moment *ret) {
    int kind = parse_choice(json_text_at(event, "kind"), moment_kind_names, MOMENT_GAP);
    int detail = 0;

    *ret = (Moment){MAX(kind, 0), .lane = lane_at(timeline, event, "service"),
                    .text = json_text_at(event, "text")};
    if (kind == MOMENT_STATE) {
        detail = parse_choice(json_text_at(event, "state"), service_state_names, N_SERVICE_STATES);
        ret->state = MAX(detail, 0);
    } else if (kind == MOMENT_ESCALATION) {
        detail = parse_choice(json_text_at(event, "action"), escalation_names, ESCALATE_RESCUE);
        ret->escalation = MAX(detail, 0);
    }
    return kind >= 0 && detail >= 0 && (ret->lane || kind > MOMENT_ESCALATION);
}

void timeline_add_event(Timeline *timeline, const json_t *event) {
    uint64_t sequence = (uint64_t)json_number_at(event, "sequence");
    Moment moment;

    if (sequence > timeline->last_sequence + 1)
        timeline_add(timeline, (Moment){MOMENT_GAP});
    timeline->last_sequence = sequence;
    timeline->now = MAX(timeline->now, (usec_t)json_number_at(event, "usec"));
    if (!read_moment(timeline, event, &moment))
        return;
    timeline_add(timeline, moment);
    add_victims(timeline, json_object_get(event, "members"));
}
