"""What a user must know of life data made from a log: what was left out, and what was assumed."""

from collections.abc import Iterator, Sequence

import numpy as np

from rsl_engine.base.columns import Mask, Rows
from rsl_engine.base.errors import suggest
from rsl_engine.base.words import Words, join_words
from rsl_engine.history.logs.fleet import Fleet
from rsl_engine.history.logs.repairs import ALL_FAILED, BEFORE_SINCE, Repairs
from rsl_engine.history.logs.row_filter import REPEATED, Dropped
from rsl_engine.history.logs.settings import Settings
from rsl_engine.tables.cells.spelling import fold

_CAUSE = Words("{count} {reason} (first {place})", "{count} {reason} (первая — {place})")
_LOST = Words(
    "Rows left out that are, or may be, failures: {count}. Of these, {causes}. A lost failure makes the "
    "parts look better than they are: mend these rows.",
    "Отброшено строк, которые являются или могут быть отказами: {count}. Из них {causes}. Потерянный отказ "
    "приукрашивает надёжность: исправьте эти строки.",
)
_OUTSIDE = Words(
    "Failures left out with the time that was not watched: {count}. Of these, {causes}.",
    "Отказов вне времени наблюдения, не учтённых вместе с ним: {count}. Из них {causes}.",
)
_AFTER_THE_LAST = Words(
    "Failures left out because all of the asset's parts had already failed: {count}, first {place}. If a "
    "failed part is replaced or mended, say so with --after-failure renewed or --after-failure repaired.",
    "Отказов, не учтённых потому, что все детали объекта уже отказали: {count}; первый — {place}. Если "
    "отказавшую деталь заменяют или чинят, укажите --after-failure renewed или --after-failure repaired.",
)
_REPEATED = Words(
    "Failures left out because they equal an earlier row in every column: {count}, first {place}. If they "
    "are separate failures, add a column that tells them apart.",
    "Отказов, совпавших с более ранней строкой во всех столбцах и отброшенных как повторы: {count}; первый "
    "— {place}. Если это разные отказы, добавьте столбец, который их различает.",
)
_LOST_RENEWALS = Words(
    "Planned renewals left out, so that their parts are taken for older than they are: {count}. Of these, "
    "{causes}.",
    "Не учтено плановых замен: {count}, и эти детали считаются старше, чем они есть. Из них {causes}.",
)
_LOST_ASSETS = Words(
    "Rows of {table} left out, with any failures of their assets: {count}. Of these, {causes}.",
    "{table}: отброшено строк вместе с отказами этих объектов: {count}. Из них {causes}.",
)
_OTHER_BUILD_DATE = Words(
    "{count} of the failures have another build date than the register, first {place}. The register's date "
    "was used.",
    "Отказов с иной датой постройки, чем в реестре: {count}; первый — {place}. Взята дата из реестра.",
)
_STRAYS = Words(
    "{count} rows that are not taken for failures have {codes} inside a cell or in another column, first "
    "{place}. If those are fault codes, part them by spaces, or head their columns code1, code2 and so on.",
    "Строк, не принятых за отказ, где {codes} стоит внутри ячейки или в другом столбце: {count}; первая — "
    "{place}. Если это коды неисправностей, разделите их пробелами или назовите столбцы code1, code2 и т. "
    "д.",
)
_NO_FAILURE = Words(
    "No repair within the window has the code {codes}.", "В окне наблюдения нет ремонтов с кодом {codes}."
)
_NO_KIND = Words(
    "No row of the log is of the kind `{kind}`, so it renews nothing. {hint}",
    "В журнале нет ремонтов вида `{kind}`, и замены по нему не учтены. {hint}",
)
_AT_ONCE = Words(
    "Failures on the day that their part was fitted: {count}, first {place}. They are given the age of half "
    "a day. If two rows tell of one failure, remove one: they make new parts look frail.",
    "Отказов в день установки детали: {count}; первый — {place}. Им дана наработка в полсуток. Если две "
    "строки описывают один отказ, удалите одну: из-за них новые детали выглядят ненадёжными.",
)

_COMPLETE = Words(
    "The log holds every repair since each asset was built.",
    "Журнал содержит все ремонты каждого объекта со дня его постройки.",
)
_AS_OLD = Words(
    "Assets built before the log began on {since}: {count}. Their parts are assumed to be as old as the "
    "asset on that day, and their earlier life counts neither for nor against them.",
    "Объектов, построенных до начала журнала ({since}): {count}. Возраст их деталей в этот день принят "
    "равным возрасту объекта, а прежняя работа не учитывается.",
)
_REALLY_YOUNGER = Words(
    "A part that was replaced before then is younger than that, which makes old parts look better than they "
    "are. If the register has the day on which the part was fitted, use it: --register-column built=HEADER.",
    "Деталь, заменённая раньше, на деле моложе, и старые детали выглядят надёжнее, чем они есть. Если в "
    "реестре есть дата установки детали, укажите её: --register-column built=ЗАГОЛОВОК.",
)
_AFTER_FAILURE = {
    "stop": Words("A failure ends the part's life.", "Отказ завершает жизнь детали."),
    "renewed": Words("A failed part is replaced by a new one.", "Отказавшую деталь заменяют новой."),
    "repaired": Words(
        "A failed part is repaired and runs on, as old as it was.",
        "Отказавшую деталь чинят, и она работает дальше с прежним возрастом.",
    ),
}
_OLDEST = Words(
    "Where no `position` says which of an asset's parts failed, it is taken to be the oldest.",
    "Если в столбце `position` не сказано, какая деталь объекта отказала, принята самая старая.",
)
_RENEWED_BY = Words(
    "A repair of the kind {kinds} replaces every part of the asset by a new one.",
    "При ремонте вида {kinds} все детали объекта заменяют новыми.",
)
_EVERY_ROW = Words(
    "The log has no fault codes, so every row is a failure, unless it is a planned renewal.",
    "В журнале нет кодов неисправностей, поэтому каждая строка, кроме плановых замен, — отказ.",
)
_MONTHS = Words(
    "Repairs dated by month only: {count}, first {place}. Each is put on a day of that month on which its "
    "asset was watched.",
    "Ремонтов, датированных только месяцем: {count}; первый — {place}. Каждый отнесён ко дню этого месяца, "
    "когда объект был под наблюдением.",
)
_REGISTER_MONTHS = Words(
    "In the register, a month of building stands for its first day, and one of withdrawal for its last.",
    "В реестре месяц постройки означает его первый день, а месяц исключения — последний.",
)
_MILEAGE = Words(
    "Mileage is the distance since building, in {unit} unless its header says otherwise. The register's is "
    "that of `mileage_date`, or else of the withdrawal or of {as_of}. Between readings an asset runs "
    "steadily.",
    "Пробег считается с постройки, в {unit}, если в заголовке нет другой единицы. Пробег в реестре дан на "
    "`mileage_date`, иначе на день исключения или на {as_of}. Между показаниями пробег растёт равномерно.",
)


def warnings(fleet: Fleet, repairs: Repairs, settings: Settings, at_once: Rows) -> Iterator[Words]:
    """Whatever may make the parts look better than they are. `at_once` are the failures at age 0."""
    account, place = repairs.account, repairs.account.table.place
    failures = _among(account.dropped, repairs.failure)
    yield from _with_causes(_LOST, [group for group in failures if group.faulty], repairs)
    for reason, rows, _ in failures:
        may_be_another = settings.parts > 1 or settings.after_failure != "stop"
        if reason == ALL_FAILED or (reason == REPEATED and may_be_another):
            words = _AFTER_THE_LAST if reason == ALL_FAILED else _REPEATED
            yield words.format(count=len(rows), place=place(int(rows[0])))
    outside = [group for group in failures if not group.faulty and group.reason not in (ALL_FAILED, REPEATED)]
    yield from _with_causes(_OUTSIDE, outside, repairs)
    renewals = _among(account.dropped, repairs.renewal)
    lost = [group for group in renewals if group.faulty or group.reason == BEFORE_SINCE]
    yield from _with_causes(_LOST_RENEWALS, lost, repairs)
    yield from _with_causes(_LOST_ASSETS, [group for group in fleet.account.dropped if group.faulty], fleet)
    used, codes = account.kept & repairs.failure, " or ".join(settings.codes or ())
    differing = np.zeros(len(used), bool)
    if "built" in account.table.headers:
        differing = used & (np.abs(account.table.columns["built"].values - fleet.built[repairs.asset]) > 0)
    for words, rows in (
        (_OTHER_BUILD_DATE, np.flatnonzero(differing)),
        (_STRAYS, np.flatnonzero(repairs.strays)),
        (_AT_ONCE, np.sort(at_once)),
    ):
        if len(rows):
            yield words.format(count=len(rows), place=place(int(rows[0])), codes=codes)
    if codes and not used.any():
        yield _NO_FAILURE.format(codes=codes)
    for kind in settings.renewed_by:
        if fold(kind) not in map(fold, repairs.kinds):
            yield _NO_KIND.format(kind=kind, hint=suggest(kind, filter(None, repairs.kinds)))


def _among(dropped: Sequence[Dropped], wanted: Mask) -> list[Dropped]:
    groups = (group._replace(rows=group.rows[wanted[group.rows]]) for group in dropped)
    return [group for group in groups if len(group.rows)]


def _with_causes(words: Words, groups: Sequence[Dropped], source: Fleet | Repairs) -> Iterator[Words]:
    table = source.account.table
    causes = [
        _CAUSE.format(count=len(rows), reason=reason, place=table.place(int(rows[0])))
        for reason, rows, _ in groups
    ]
    if causes:
        count = sum(len(group.rows) for group in groups)
        yield words.format(count=count, causes=join_words("; ", causes), table=table.name)


def assumptions(fleet: Fleet, repairs: Repairs, settings: Settings) -> Iterator[Words]:
    log = repairs.account.table
    if older := int(np.count_nonzero(fleet.built < fleet.first)):
        yield _AS_OLD.format(count=older, since=settings.since)
        if settings.after_failure == "renewed" or settings.renewed_by:
            yield _REALLY_YOUNGER
    else:
        yield _COMPLETE
    if settings.codes is None:
        yield _EVERY_ROW
    if settings.dated:
        yield _AFTER_FAILURE[settings.after_failure]
    if "position" in log.fields:
        yield _OLDEST
    if settings.renewed_by:
        yield _RENEWED_BY.format(kinds=", ".join(f"`{kind}`" for kind in settings.renewed_by))
    if len(rows := np.flatnonzero(repairs.months & repairs.account.kept)):
        yield _MONTHS.format(count=len(rows), place=log.place(int(rows[0])))
    if fleet.by_month:
        yield _REGISTER_MONTHS
    if settings.by_mileage:
        yield _MILEAGE.format(unit=settings.clock_unit, as_of=settings.as_of)
