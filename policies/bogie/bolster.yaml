# The bolsters of the bogies in assembly.yaml. The law, the limits and bolsters.csv are invented.
rsl: 1
name: bogie-bolster
title: {en: Bolsters for building bogies, ru: Надрессорные балки для сборки тележек}
include: [casting.yaml]

fields:
  serial: {type: text, id: true, title: {en: Serial number, ru: Номер детали}, aliases: [Заводской номер]}
  built: {type: date, title: {en: Date of manufacture, ru: Дата изготовления}}
  ndt_passed: {type: bool, title: {en: Passed non-destructive testing, ru: Неразрушающий контроль}, aliases: [НК]}
  period: {type: number, unit: months, min: 0, default: 24, title: {en: Period, ru: Срок до ремонта}}

models:
  life: {law: weibull, unit: months, params: {scale: 1500, shape: 2.4}}

values:
  age: {is: as_of - built, unit: months, title: {en: Age, ru: Возраст}}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, reject]

otherwise:
  en: Passed testing, and the risk of failure within {period} is {risk}.
  ru: Контроль пройден, риск отказа за {period} равен {risk}.

tests:
  - name: a bolster of ten years passes
    as_of: 2026-01-01
    record: {serial: B1, built: 2016-01-01, ndt_passed: true}
    expect: {verdict: accept}
  - name: a bolster that failed testing is rejected
    as_of: 2026-01-01
    record: {serial: B1, built: 2016-01-01, ndt_passed: false}
    expect: {verdict: reject, rule: failed-ndt}
  - name: a bolster of fifty years is too great a risk
    as_of: 2026-01-01
    record: {serial: B1, built: 1976-01-01, ndt_passed: true}
    expect: {verdict: reject, rule: too-risky}
