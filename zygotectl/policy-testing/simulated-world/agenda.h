/* Things to come in virtual time: earliest first, and in the order of their adding when equal. */
#pragma once

#include "common/cleanup.h"
#include "common/usec.h"

typedef struct Appointment {
    usec_t time;
    uint64_t serial;
    void *owner;
} Appointment;

/* All zeroes is empty. */
typedef struct Agenda {
    Appointment *heap;
    size_t count;
    size_t capacity;
    uint64_t last_serial;
} Agenda;

/* Returns its serial, which is never 0. */
uint64_t agenda_add(Agenda *agenda, usec_t time, void *owner);
/* USEC_INFINITY when it is empty. */
usec_t agenda_next_time(const Agenda *agenda);
Appointment agenda_take(Agenda *agenda);
void agenda_done(Agenda *agenda);
