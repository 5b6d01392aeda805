#include "supervisor/host/unit/clues.h"

#include "common/control/trace.h"
#include "common/text.h"

#define SIGNAL_MATTERS_FOR USEC_PER_MINUTE

void clues_take_trace(Clues *clues, Trace *trace) {
    AUTO_DONE(strv_builder_done) StrvBuilder lines = {0};

    trace_end(trace, &lines);
    clues->was_traced = true;
    STRV_FOREACH(line, lines.items) {
        const char *text;
        if ((text = text_after(line, TRACE_LINE)))
            strv_add(&clues->backtrace, text);
        else if ((text = text_after(line, TRACE_NOTE)))
            strv_add(&clues->notes, text);
        else if ((text = text_after(line, TRACE_CODE)))
            (void)text_replace(&clues->signal_code, text);
        else if ((text = text_after(line, TRACE_ADDRESS))) {
            clues->has_fault_address = true;
            clues->fault_address = strtoull(text, NULL, 16);
        }
    }
}

void clues_note_operator(Clues *clues) {
    OperatorsSignal sent = clues->last_signal;
    usec_t age = usec_since(usec_now(), sent.sent_at);

    if (sent.number != 0 && age < SIGNAL_MATTERS_FOR)
        strv_addf(&clues->notes, "An operator, user %u, sent it %s, %s before it ended.", sent.uid,
                  signal_format(sent.number).text,
                  usec_format(MAX(age / USEC_PER_MSEC, 1U) * USEC_PER_MSEC).text);
}
