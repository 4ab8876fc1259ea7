"""pitplan study"""

import logging
import shutil
import sys
from pathlib import Path

import click

from pitplan.cli import flags
from pitplan.cli.exit_codes import FAILURE, NO_SCHEDULE
from pitplan.cli.terminal import say, show_table, warn
from pitplan.options import Options

QUEUE = ".pitplan-queue"


@click.command("study")
@click.argument("study_file", metavar="STUDY", type=flags.FILE)
@flags.out_option
@click.option("--workers", type=click.IntRange(1, 64), default=1, help="Runs at once, with no --server.  [default: 1]")
@flags.search_options
@flags.server_options(required=False)
def command(study_file: Path, out: Path, workers: int, options: Options, connect: flags.Connect) -> None:
    """Solve variants of a case, and compare them.

    Run it again with the same --out to resume it, or to solve only the runs that were added or changed.
    """
    # Imported here, so that `pitplan --help` does not wait for pandas.
    from pitplan.study import page, run_study
    from pitplan.study.comparison import readable
    from pitplan.study.journal import Journal
    from pitplan.study.plan import read_study

    read_study(study_file)  # before anything is started or written
    logging.getLogger("pitplan.study").setLevel(logging.INFO)
    try:
        with connect(workers=workers, database=out / QUEUE / "jobs.db") as client:
            table = run_study(client, study_file, out, **options)
    except KeyboardInterrupt:
        warn("Interrupted. The same command resumes the study.")
        sys.exit(FAILURE)
    finally:
        if not Journal(out).has_unfinished_jobs:
            shutil.rmtree(out / QUEUE, ignore_errors=True)
    for title, part in zip(("Runs", "What is proven"), readable(table), strict=True):
        show_table(title, list(part.columns), part.itertuples(index=False))
    say(f"Written to {out}. Open {out / page.PAGE} to see it.")
    if (table["reason"] == "failed").any():
        sys.exit(FAILURE)
    if table["objective"].isna().any():
        sys.exit(NO_SCHEDULE)
