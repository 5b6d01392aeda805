/*
 * Which services' faults can interact. Each can reach others through edges, commands, properties,
 * triggers and the rescue ladder. Two that reach nothing in common do together what they do alone.
 * It errs on the side of yes.
 */
#pragma once

#include "supervisor/config/model.h"

typedef struct Influence {
    size_t n_services;
    uint8_t *bits; /* a square, by the indexes of two services */
} Influence;

Influence influence_new(const Config *config);
bool influence_meets(const Influence *influence, const ServiceConfig *a, const ServiceConfig *b);
void influence_done(Influence *influence);
