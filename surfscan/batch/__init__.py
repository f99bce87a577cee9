"""Many scans, unattended: each in a process that can be killed, each result whole or absent."""
