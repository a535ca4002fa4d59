"""The daemon that shares a lab's boards, and its client. ``docs/daemon.md`` is the manual.

A Unix socket tells who a client is and whether it lives. Requests and replies go through a pair of
POSIX message queues, and their data through sealed shared memory. Neither has a name by which a
third process could open it: their descriptors are handed over on the socket.
"""
