"""Start the nightly runs on this machine.

It follows the schedule in the lab's settings, with a Prefect server of its own, until you stop it.
"""

import os
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack, suppress

from contracts.errors import RunError
from flows.commands.app import where
from flows.commands.options import add_lab
from flows.output import progress, say


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="the port of Prefect's server (default: 4200, or else a free one)")
    parser.add_argument("--app", action="store_true", help="keep the app running too")
    parser.add_argument("--app-port", metavar="N", type=int, help="the app's port (default: 8725, or else a free one)")
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from flows.operation.failure import report_stop
    from flows.operation.processes import stop_on_signals
    from warehouse.lock import Busy

    arguments.lab.require()
    stop_on_signals()
    try:
        with suppress(KeyboardInterrupt), ExitStack() as running:
            _serve(arguments, running)
    except Busy:
        raise
    except Exception as error:
        for problem in report_stop(arguments.lab, error):
            progress(problem)
        raise
    say("Stopped.")
    return 0


def _serve(arguments: Namespace, running: ExitStack) -> None:
    from flows.operation import processes
    from flows.operation.failure import forget_stop
    from flows.operation.last_run import is_missed, read_last_run, zone_name
    from flows.operation.prefect_setup import configure_prefect, keep_credentials, prefect_cron, slug
    from warehouse.lock import locked

    lab = arguments.lab
    running.enter_context(locked(lab, "serve"))
    schedule = lab.settings().schedule
    prefect_cron(schedule.cron)
    if getattr(arguments, "app", False):
        from flows.app.server import running_app

        say(*where(running.enter_context(running_app(lab, arguments.app_port))))
    credentials = None if os.environ.get("PREFECT_API_URL") else keep_credentials(lab)
    configure_prefect(lab)
    children = {}
    if not os.environ.get("PREFECT_API_URL"):
        port = processes.free_port(arguments.port)
        progress("Starting Prefect's server")
        os.environ["PREFECT_API_URL"] = f"http://{processes.LOOPBACK}:{port}/api"
        children["server"] = running.enter_context(processes.prefect_server(port, lab.warehouse / "prefect-server.log"))

    from prefect.settings import get_current_settings

    from flows.operation.deployment import connected, deploy, drop_waiting_runs

    pool, last = f"incerta-{slug(str(lab.root))}", read_last_run(lab)
    with connected() as client:
        deployment = deploy(client, str(lab.root), schedule, pool)
        drop_waiting_runs(client, deployment)
        if is_missed(last, schedule) or (last and last.status == "running"):
            client.create_flow_run_from_deployment(deployment, tags=["catch-up"])
            progress("A run is due, and starts now")

    @running.callback
    def pause() -> None:
        with suppress(RunError), connected() as client:
            client.pause_deployment(deployment)

    children["worker"] = running.enter_context(processes.prefect_process(*processes.worker_arguments(pool)))
    say(
        f'Serving {lab.root} at "{schedule.cron}" ({zone_name(schedule)}). Ctrl-C stops it.',
        f"Prefect's UI: {get_current_settings().ui_url}",
        *([f"It asks for the line in {credentials}"] if credentials else []),
    )
    forget_stop(lab)
    processes.watch(children)
