/* An order becomes a Role, and the child takes that on, one step after another. */
#pragma once

#include "common/launch/launch.h"
#include "zygote/child/child.h"
#include "zygote/child/order.h"
#include "zygote/preload/target.h"
#include "zygote/protocol/request.h"

/* Nothing in it is freed: the process goes on to its target, or ends. */
typedef struct Role {
    Launch launch;
    const char *name;       /* or NULL */
    char **request_options; /* those for the runtime */
    const char *wrapper;
    bool is_supervised;     /* a forked-by service */
    bool is_spare;          /* as yet for no request */
    const Request *request; /* NULL for a service, and for system_server */
} Role;

int role_of_order(const Heritage *heritage, const Order *order, Role *role, Error *error);
int role_of_app(const Heritage *heritage, const Order *order, Role *role, Error *error);
/* Where among the launch's descriptors the one is that --pass-fd gave that number, or -1. */
int role_find_fd(const Role *role, int number);
/* For --keep-directory. Being in a directory gives an app no right to it, or to what is below. */
int role_keep_directory(const Role *role, Error *error);
/* If the request brings a controlling terminal, starts a session with it. */
int role_take_terminal(const Heritage *heritage, const Role *role, Error *error);
/* Once the launch is entered: puts the request's further descriptors where it wants them. */
int role_place_descriptors(const Role *role, int *link_fd, Error *error);
/* This one waits for the other zygote. */
int role_of_system_server(const Heritage *heritage, Role *role, Error *error);

/* Sets the launch's label, unless it has one or SELinux is off. */
int role_choose_label(const Heritage *heritage, const Order *order, Role *role, Error *error);

/* To whoever asked for that, and always if the start is a slow one. */
void role_report_way(const Role *role, const TargetWay *way, int link_fd);

/* For a target that a spare could run: whether one does, and why not. It borrows the text. */
TargetWay way_of_spare(const Order *order, const Role *role, Error *text);

/* The steps of a spare: before it is specialised, and after. */
int spare_adjust_role(const Heritage *heritage, const Order *model, Role *role, Error *error);
int spare_start(const Heritage *heritage, const Order *model, const Role *role, Target **ret,
                Error *error);
/* Waits for an order, and takes on its role. It exits instead if it is out of date by then. */
int spare_serve(const Heritage *heritage, Target *target, int link_fd, Order *order, Role *role,
                Error *error);

int session_enter(const Heritage *heritage, int terminal_fd, Error *error);

/* Gives the process a mount namespace with the storage of that mode. */
int storage_enter(const Settings *settings, const char *mode, uid_t uid, Error *error);

/* The command of the property wrap.NAME, or NULL. */
const char *wrapper_find(const Settings *settings, const char *name);
/* Executes the role's wrapper, around this program in application mode. */
int wrapper_execute(const Heritage *heritage, const Role *role, int link_fd, Error *error);

/* Changes an app's profile to a child zygote's. */
void child_zygote_adjust(Profile *profile);
/* Once that is applied: limits its ids, and returns its socket. */
int child_zygote_enter(Heritage *heritage, const Order *order, const Request *request,
                       Error *error);
