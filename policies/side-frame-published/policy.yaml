# The limits in this policy are examples, not regulation.
#
# The law is the one printed by Ustich, Ivanov and Mazhidov (2015). It does not follow from their data, and
# is stricter than the fit in the policy side-frame. parts.csv is an invented batch, made for 2026-01-01.
rsl: 1
name: side-frame-published
title:
  en: Side frames at depot repair, by the published law
  ru: Боковые рамы при деповском ремонте, по опубликованному закону
description:
  en: >-
    A frame goes back into service only if it passed non-destructive testing and will last until the next
    depot repair with the required probability. The limits are examples, not regulation.
  ru: >-
    Рама возвращается в эксплуатацию, только если прошла неразрушающий контроль и с заданной вероятностью
    доработает до следующего деповского ремонта. Пределы даны как пример и не являются нормативом.

part: side_frame      # brings the fields serial, built, ndt_passed and period (months), and the value age

parameters:
  gamma: 0.99

models:
  life: {law: weibull, unit: months, params: {scale: 303, shape: 2.2}}

values:
  rsl:
    is: residual_life(life, age, gamma)
    title: {en: Gamma-percent residual life, ru: Гамма-процентный остаточный срок службы}

titles:
  gamma: {en: Required probability of no failure, ru: Требуемая вероятность безотказной работы}
  life: {en: Life of a side frame, ru: Срок службы боковой рамы}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, review, reject]

rules:
  - id: failed-ndt
    when: not ndt_passed
    verdict: reject
    because:
      en: Failed non-destructive testing.
      ru: Рама не прошла неразрушающий контроль.
  - id: short-life
    when: rsl < period
    verdict: reject
    because:
      en: Residual life {rsl} is under the {period} to the next depot repair.
      ru: Остаточный срок службы {rsl} меньше срока до следующего деповского ремонта ({period}).

otherwise:
  en: Passed testing, and residual life {rsl} covers the {period} to the next depot repair.
  ru: Контроль пройден, остаточный срок службы {rsl} покрывает срок до деповского ремонта ({period}).

tests:
  - name: a frame just under 15.94 months old still has 24 months left
    as_of: 2007-01-20
    record: {serial: "0205", built: 2005-09-22, ndt_passed: true, period: 24}
    expect: {verdict: accept, values: {age: 15.93}}
  - name: a day older, it does not
    as_of: 2007-01-21
    record: {serial: "0205", built: 2005-09-22, ndt_passed: true, period: 24}
    expect: {verdict: reject, rule: short-life}
  - name: a frame of 20 months has 21.46 months left
    as_of: 2007-01-20
    record: {serial: "0205", built: 2005-05-21, ndt_passed: true, period: 24}
    expect: {verdict: reject, rule: short-life, values: {age: 20.0, rsl: 21.46}}
  - name: a frame that failed testing is rejected
    as_of: 2026-01-01
    record: {serial: "0205", built: 2025-12-01, ndt_passed: false, period: 24}
    expect: {verdict: reject, rule: failed-ndt}
