"""For a service, under the supervisor or systemd."""

from zygote._library import check, library


def notify_ready() -> bool:
    """Says that the service is ready. False if there is nobody to tell."""
    return check(library.zygote_notify_ready(), "cannot notify") > 0


def notify_watchdog() -> bool:
    """Says that the service is alive. False if there is nobody to tell."""
    return check(library.zygote_notify_watchdog(), "cannot notify") > 0


def watchdog_timeout() -> float | None:
    """In seconds, or None if this process has no watchdog."""
    microseconds: int = library.zygote_watchdog_timeout()
    return microseconds / 1e6 or None
