/* What makes a name valid. Properties have their own rule, in properties.h. */
#pragma once

#include "common/error.h"

#define SERVICE_NAME_MAX 92
#define SOCKET_NAME_MAX 64

int service_name_check(const char *name, Error *error);
int socket_name_check(const char *name, Error *error);
int event_name_check(const char *name, Error *error);
int variable_name_check(const char *name, Error *error);
