/*
 * Java has no datagram Unix sockets, so it cannot say READY=1 or WATCHDOG=1 by itself. A main class
 * that declares "static native boolean zygoteNotify(String state)" gets sd_notify() from here.
 */
#pragma once

#include <jni.h>

void notify_offer(JNIEnv *env, jclass main_class);
