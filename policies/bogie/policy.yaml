# The side frames of the bogies in assembly.yaml. The law, the limits and parts.csv are invented.
rsl: 1
name: bogie
title: {en: Side frames for building bogies, ru: Боковые рамы для сборки тележек}
description:
  en: >-
    A frame may go into a bogie if it passed non-destructive testing and its own risk of failure is within the
    limit. The law is invented, and the limits are examples, not regulation.
  ru: >-
    Раму можно ставить в тележку, если она прошла неразрушающий контроль и риск её отказа не превышает предела.
    Закон распределения вымышлен, пределы даны как пример и не являются нормативом.

part: side_frame      # brings the fields serial, built, ndt_passed and period (months), and the value age
include: [casting.yaml]

fields:
  period: {default: 24}     # in a plan, the order's period stands in for it
  grade: {type: text, title: {en: Steel, ru: Сталь}, aliases: [Марка стали]}
  base: {type: number, unit: mm, min: 2000, max: 2400, title: {en: Base, ru: База}, aliases: [База рамы]}

models:
  life: {law: weibull, unit: months, params: {scale: 1300, shape: 2.5}}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, reject]

rules:
  - id: base
    when: base < 2180 mm or base > 2192 mm
    verdict: reject
    because:
      en: The base of this {grade} frame is {base}, outside 2180 to 2192 mm.
      ru: База рамы из стали {grade} равна {base}, вне пределов от 2180 до 2192 мм.

otherwise:
  en: Passed testing, and the risk of failure within {period} is {risk}.
  ru: Контроль пройден, риск отказа за {period} равен {risk}.

tests:
  - name: a frame of ten years passes
    as_of: 2026-01-01
    record: {serial: F1, built: 2016-01-01, ndt_passed: true, base: 2185}
    expect: {verdict: accept}
  - name: a frame that failed testing is rejected
    as_of: 2026-01-01
    record: {serial: F1, built: 2016-01-01, ndt_passed: false, base: 2185}
    expect: {verdict: reject, rule: failed-ndt}
  - name: a frame of forty years is too great a risk
    as_of: 2026-01-01
    record: {serial: F1, built: 1986-01-01, ndt_passed: true, base: 2185}
    expect: {verdict: reject, rule: too-risky}
  - name: a stretched frame is rejected
    as_of: 2026-01-01
    record: {serial: F1, built: 2016-01-01, ndt_passed: true, base: 2195}
    expect: {verdict: reject, rule: base}
