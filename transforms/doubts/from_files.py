"""The doubts that the checks on a file and the delivery rules raised, on the series that use its rows."""

import polars as pl

from transforms.doubts.corrections import unsettled_corrections
from transforms.doubts.doubt import SCHEMA, doubts
from transforms.frame_types import Doubts
from transforms.messages import stored, wording
from transforms.qc_data.evidence import IS_USED, Evidence
from transforms.qc_data.series import Catalogue


def file_doubts(raised: pl.DataFrame, evidence: Evidence, catalogue: Catalogue) -> Doubts:
    """`raised` is as `contracts.findings.RAISED`. A check's message becomes the `name`."""
    found = [pl.DataFrame(schema=SCHEMA)]
    if "row_id" in raised.columns:
        found += unsettled_corrections(raised.filter(pl.col("row_id").is_not_null()), evidence, catalogue)
        raised = raised.filter(pl.col("row_id").is_null())
    place = ["reading_id", "sheet", "series_id"]
    for (kind, code), own in raised.group_by("kind", "code"):
        labels = catalogue.labels.filter(kind=kind).select("label_id", "series_id")
        used = evidence[kind].filter(IS_USED, pl.col("reading_id").is_in(own["reading_id"].implode())).select(place)
        where = pl.concat_str("file", pl.format("sheet {}", "sheet"), separator=", ", ignore_nulls=True)
        holding = (
            own.join(labels, on="label_id")
            .join(used.unique(), on=place, how="semi", nulls_equal=True)
            .sort("reading_id", "sheet", "message")
            .unique(["series_id", "message"], keep="first", maintain_order=True)
        )
        remark = stored(pl.coalesce("wording", "message") if "wording" in own.columns else "message")
        said = pl.coalesce(wording("{}, sheet {}: {}", "file", "sheet", remark), wording("{}: {}", "file", remark))
        found.append(doubts(holding, code, cause="file", name=pl.format("{}: {}", where, "message"), wording=said))
    return pl.concat(found)
