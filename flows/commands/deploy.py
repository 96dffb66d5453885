"""Schedule the lab on a Prefect server that you already have.

PREFECT_API_URL names the server. The runs wait in a work pool until `incerta worker` takes them.
"""

from argparse import ArgumentParser, Namespace

from flows.commands.options import add_lab, add_pool
from flows.output import say


def arguments(parser: ArgumentParser) -> None:
    add_pool(parser)
    parser.add_argument("--worker-path", metavar="DIR", help="the lab's path on the workers, if it differs from here")
    add_lab(parser)


def main(arguments: Namespace) -> int:
    from flows.operation.prefect_setup import configure_for_server, prefect_cron, slug

    lab = arguments.lab
    lab.require()
    schedule = lab.settings().schedule
    prefect_cron(schedule.cron)
    configure_for_server()
    from flows.operation.deployment import connected, deploy

    path = arguments.worker_path or str(lab.root)
    with connected() as client:
        deploy(client, path, schedule, arguments.pool, arguments.queue)
    say(
        f'incerta/{slug(path)} is on the pool {arguments.pool}, at "{schedule.cron}".',
        f"On each machine, start: incerta worker --pool {arguments.pool}",
    )
    return 0
