#include "supervisor/host/log/allowance.h"

static void forget_the_past(Allowance *allowance, usec_t now) {
    uint64_t second = now / USEC_PER_SEC;

    while (allowance->second < second && allowance->n_spent > 0) {
        unsigned *count = &allowance->by_second[++allowance->second % ALLOWANCE_SECONDS];
        allowance->n_spent -= *count;
        *count = 0;
    }
    allowance->second = second;
}

void allowance_spend(Allowance *allowance, usec_t now) {
    forget_the_past(allowance, now);
    allowance->by_second[allowance->second % ALLOWANCE_SECONDS]++;
    allowance->n_spent++;
}

bool allowance_has_room(Allowance *allowance, bool is_chatty, usec_t now) {
    forget_the_past(allowance, now);
    return allowance->limit == 0 ||
           allowance->n_spent < allowance->limit / 10 * (is_chatty ? 7 : 9);
}
