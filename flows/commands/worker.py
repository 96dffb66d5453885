"""Run the labs of a work pool on this machine, until stopped."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from flows.commands.options import add_pool


def arguments(parser: ArgumentParser) -> None:
    add_pool(parser)


def main(arguments: Namespace) -> int:
    from flows.operation import processes
    from flows.operation.prefect_setup import configure_for_server

    configure_for_server()
    processes.stop_on_signals()
    with (
        suppress(KeyboardInterrupt),
        processes.prefect_process(*processes.worker_arguments(arguments.pool, arguments.queue)) as worker,
    ):
        processes.watch({"worker": worker})
    return 0
