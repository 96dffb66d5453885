"""The process that `incerta.run` starts. It answers in JSON, a line a message, and the last tells how it ended."""

import json
import os
import sys
from datetime import date
from pathlib import Path

from incerta._layers import take_names


def main() -> None:
    take_names()
    from contracts.errors import RunError, UsageError
    from flows.operation.environment import prepare_own_process

    prepare_own_process()
    from flows.pipeline import run_pipeline
    from warehouse.lab import Lab

    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers

    def answer(**message: object) -> None:
        print(json.dumps(message), file=answers, flush=True)

    orders = json.loads(sys.argv[1])
    lab, as_of = Lab(Path(orders["lab"])), orders["as_of"] and date.fromisoformat(orders["as_of"])
    on_waiting = (lambda: answer(progress="waiting for a run to end")) if orders["wait"] else None
    try:
        summary = run_pipeline(lab, as_of, lambda line: answer(progress=line), on_waiting=on_waiting)
    except UsageError as error:
        answer(usage_error=str(error))
    except (RunError, OSError) as error:
        answer(run_error=str(error))
    else:
        facts = {name: getattr(summary, name) for name in ("run_id", "is_partial", "faults", "lines")}
        answer(outcome=facts | {"published": str(lab.published)})
