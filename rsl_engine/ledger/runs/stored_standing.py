"""The holds and the earlier rejections that bore on a run, as one blob."""

import io
import json

import polars as pl

from rsl_engine.ledger.storage.archives import pack, unpack
from rsl_engine.policy.running.standing import Effect, EngineerVerdict, Standing


def pack_standing(standing: Standing) -> bytes:
    effects = [
        {"row": row, "kind": effect.kind, "verdict": effect.verdict, "by": vars(effect.by)}
        for row, own in standing.effects.items()
        for effect in own
    ]
    files: dict[str, str | bytes] = {"holds.json": json.dumps(effects)}
    if standing.rejections is not None:
        standing.rejections.write_parquet(buffer := io.BytesIO(), compression="zstd", statistics=False)
        files["rejections.parquet"] = buffer.getvalue()
    return pack(files)


def read_standing(blob: bytes) -> Standing:
    archive = unpack(blob)
    effects: dict[int, list[Effect]] = {}
    for each in json.loads(archive.read("holds.json")):
        effect = Effect(each["kind"], EngineerVerdict(**each["by"]), each["verdict"])
        effects.setdefault(each["row"], []).append(effect)
    if "rejections.parquet" not in archive.namelist():
        return Standing(effects)
    return Standing(effects, pl.read_parquet(archive.read("rejections.parquet")))
