# The limits in this policy are examples, not regulation. The method follows Volodarsky (2017).
#
# All the data are invented. failures.csv holds lives of new relays, in months, drawn from Weibull laws:
# electromagnetic (scale 240, shape 2.5), pulse (90, 3.2) and solid-state (600, 0.7). workshop.csv, for the
# `restored_age` estimator, holds new and repaired electromagnetic relays, the latter drawn with a restored
# age of 60 months. parts.csv is a batch made for 2026-01-01.
rsl: 1
name: relay-repair
title: {en: Preventive repair of signalling relays, ru: Предупредительный ремонт реле СЦБ}
description:
  en: >-
    A plan of swapping relays for repaired ones is kept if it gives the required MTBF and is worth the work.
    Otherwise the mildest change that reaches the target is named. The limits are examples, not regulation.
  ru: >-
    План замены реле на отремонтированные сохраняется, если даёт требуемую среднюю наработку между отказами
    и оправдывает работу. Иначе указывается наименьшее изменение, которое достигает цели. Пределы даны как пример и не
    являются нормативом.

part: relay       # brings the fields serial, relay_type, period, restored_age and required_mtbf (months)

fields:           # advice keeps to what the workshop can do
  period: {advice_min: shortest_period}
  restored_age: {advice_min: deepest_repair}

parameters:
  shortest_period: 24 months    # the workshop cannot take a relay in more often
  deepest_repair: 24 months     # the least restored age that it can achieve
  least_gain: 1.1               # a repair that the requirement does not call for must multiply MTBF by this

models:
  life: {law: weibull, unit: months, fit: {data: failures.csv, by: relay_type}}

values:
  plan_mtbf:
    is: mtbf(life, period, restored_age)
    title: {en: MTBF under the plan, ru: Средняя наработка между отказами по плану}
  unrepaired_mtbf:
    is: mean_life(life)
    title: {en: MTBF without preventive repair, ru: Средняя наработка между отказами без ремонта}
  effect:
    is: repair_effect(life, period, restored_age)
    title: {en: Effect of the repair, ru: Эффект ремонта}
    labels:
      helps: {en: helps, ru: полезен}
      no_ageing: {en: no ageing, ru: нет старения}
      past_limit: {en: too shallow for any period, ru: глубина мала при любом периоде}
      past_end: {en: period outlasts the life, ru: период длиннее срока службы}
      wrong_period: {en: wrong period, ru: не тот период}
  needed:
    is: required_mtbf > unrepaired_mtbf
    title: {en: The requirement calls for prevention, ru: Требуется профилактика}
  target:
    is: required_mtbf if needed else least_gain * unrepaired_mtbf
    title: {en: Target MTBF, ru: Целевая наработка между отказами}
  falls_short:
    is: plan_mtbf < target
    title: {en: The plan falls short, ru: Наработка по плану ниже целевой}
  # Figures to aim for are rounded down to whole months, which is the safe side. A blank one is out of reach.
  aim_period:
    is: longest_period(life, restored_age, mtbf=target) // 1 month * 1 month
    title: {en: Longest period at this depth, ru: Наибольший период при этой глубине ремонта}
  aim_restored_age:
    is: shallowest_repair(life, period, mtbf=target) // 1 month * 1 month
    title: {en: Restored age that this period would take, ru: Какого возраста после ремонта потребовал бы этот период}
  aim_period_deepest:
    is: longest_period(life, deepest_repair, mtbf=target) // 1 month * 1 month
    title: {en: Longest period with the deepest repair, ru: Наибольший период при самом глубоком ремонте}
  aim_period_new:
    is: longest_period(life, 0 months, mtbf=target) // 1 month * 1 month
    title: {en: Longest period with new relays, ru: Наибольший период при замене на новые}
  can_shorten:
    is: period > shortest_period and mtbf(life, shortest_period, restored_age) >= target
    title: {en: A shorter period would do, ru: Достаточно сократить период}
  can_deepen:
    is: mtbf(life, period, deepest_repair) >= target
    title: {en: A deeper repair would do, ru: Достаточно углубить ремонт}
  can_with_both:
    is: period > shortest_period and mtbf(life, shortest_period, deepest_repair) >= target
    title: {en: The two together would do, ru: Достаточно обеих мер вместе}
  remedy:
    is: >-
      ("beyond_repair" if effect == "no_ageing" else "shorten" if can_shorten else "deepen" if can_deepen
      else "both" if can_with_both else "beyond_repair") if falls_short else "none"
    title: {en: Mildest remedy, ru: Наименьшая достаточная мера}
    labels:
      none: {en: none needed, ru: не требуется}
      shorten: {en: a shorter period, ru: сократить период}
      deepen: {en: a deeper repair, ru: углубить ремонт}
      both: {en: shorter and deeper, ru: обе меры}
      beyond_repair: {en: no repair will do, ru: ремонт не поможет}

titles:
  shortest_period: {en: Shortest period that the workshop can keep, ru: Наименьший доступный период}
  deepest_repair: {en: Least restored age that it can achieve, ru: Наименьший достижимый возраст после ремонта}
  least_gain: {en: Least gain in MTBF worth a repair, ru: "Наименьший выигрыш, ради которого стоит ремонтировать"}
  life: {en: Life of a new relay, ru: Срок службы нового реле}
  electromagnetic: {en: electromagnetic, ru: электромагнитное}
  pulse: {en: pulse, ru: импульсное}
  solid-state: {en: solid-state, ru: бесконтактное}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [keep, shorten, deepen, replace, drop]

verdict_titles:
  keep: {en: Keep the plan, ru: Сохранить план}
  shorten: {en: Shorten the period, ru: Сократить период}
  deepen: {en: Repair deeper, ru: Углубить ремонт}
  replace: {en: Replace with new, ru: Заменять на новые}
  drop: {en: Drop preventive repair, ru: Отменить предупредительный ремонт}

rules:
  - id: too-rare
    when: remedy == "shorten"
    verdict: shorten
    because:
      en: MTBF {plan_mtbf} is under the target {target}. Swap every {aim_period} or sooner, not every {period}.
      ru: >-
        Средняя наработка между отказами {plan_mtbf} ниже целевой ({target}). Сократите период замены с {period}
        до {aim_period}.
  - id: too-shallow
    when: remedy == "deepen"
    verdict: deepen
    because:
      en: >-
        MTBF {plan_mtbf} is under the target {target}, and no period that the workshop can keep will do.
        Repair to a restored age of {aim_restored_age} or less, not {restored_age}.
      ru: >-
        Средняя наработка между отказами {plan_mtbf} ниже целевой ({target}), и одного сокращения периода мало.
        Снизьте возраст после ремонта с {restored_age} до {aim_restored_age}.
  - id: too-shallow-and-rare
    when: remedy == "both"
    verdict: deepen
    because:
      en: >-
        MTBF {plan_mtbf} is under the target {target}, and one change is not enough. Repair to a restored
        age of {deepest_repair} and swap every {aim_period_deepest} or sooner.
      ru: >-
        Средняя наработка между отказами {plan_mtbf} ниже целевой ({target}), и одной меры мало. Снизьте возраст после
        ремонта до {deepest_repair} и сократите период замены до {aim_period_deepest}.
  # Where new relays cannot reach the target either, this rule is unknown, and so is the verdict.
  - id: beyond-repair
    when: needed and (remedy == "beyond_repair" or effect == "no_ageing") and aim_period_new >= 0
    verdict: replace
    because:
      en: >-
        No repair that the workshop can do gives the required MTBF {required_mtbf}. Put in a new relay
        every {aim_period_new} or sooner.
      ru: >-
        Никакой доступный ремонт не даёт требуемой средней наработки между отказами ({required_mtbf}). Ставьте новое
        реле с периодом не более {aim_period_new}.
  - id: no-ageing
    when: not needed and effect == "no_ageing"
    verdict: drop
    because:
      en: >-
        This type does not age, so scheduled swaps gain nothing. Replace on failure and expect an MTBF of
        {unrepaired_mtbf}; {required_mtbf} is required.
      ru: >-
        Реле этого типа не стареют, и плановая замена ничего не даёт. Меняйте по отказу: ожидаемая
        средняя наработка между отказами {unrepaired_mtbf} при требуемой {required_mtbf}.
  - id: not-worth-it
    when: not needed and remedy == "beyond_repair"
    verdict: drop
    because:
      en: >-
        No repair that the workshop can do reaches {target}. Replace on failure and expect an MTBF of
        {unrepaired_mtbf}; {required_mtbf} is required.
      ru: >-
        Никакой доступный ремонт не даёт целевых {target} между отказами. Меняйте по отказу: ожидаемая
        средняя наработка между отказами {unrepaired_mtbf} при требуемой {required_mtbf}.

otherwise:
  en: MTBF {plan_mtbf} meets the target {target}. The longest period that still does is {aim_period}.
  ru: >-
    Средняя наработка между отказами {plan_mtbf} достигает целевой ({target}). Наибольший допустимый
    период — {aim_period}.

tests:
  - name: a plan that meets the requirement is kept
    record: {serial: R-1, relay_type: electromagnetic, period: 60, restored_age: 36, required_mtbf: 360}
    expect: {verdict: keep, values: {effect: helps}}
  - name: a repair that comes too seldom gets a shorter period
    record: {serial: R-1, relay_type: electromagnetic, period: 180, restored_age: 60, required_mtbf: 360}
    expect: {verdict: shorten, values: {aim_period: 85..105}}
  - name: a period within the one named is then kept
    record: {serial: R-1, relay_type: electromagnetic, period: 85, restored_age: 60, required_mtbf: 360}
    expect: {verdict: keep}
  - name: a repair past the limit must go deeper
    record: {serial: R-1, relay_type: electromagnetic, period: 60, restored_age: 150, required_mtbf: 360}
    expect: {verdict: deepen, rule: too-shallow, values: {effect: past_limit, aim_restored_age: 65..90}}
  - name: one change may not be enough
    record: {serial: R-1, relay_type: electromagnetic, period: 180, restored_age: 150, required_mtbf: 600}
    expect: {verdict: deepen, rule: too-shallow-and-rare, values: {aim_period_deepest: 90..120}}
  - name: a requirement that no repair meets calls for new relays
    record: {serial: R-2, relay_type: pulse, period: 24, restored_age: 30, required_mtbf: 1200}
    expect: {verdict: replace, values: {aim_period_new: 18..30}}
  - name: a type that does not age is left in service
    record: {serial: R-3, relay_type: solid-state, period: 60, restored_age: 24, required_mtbf: 360}
    expect: {verdict: drop, rule: no-ageing}
  - name: a repair that cannot help and is not needed is dropped
    set: {deepest_repair: 60 months}
    record: {serial: R-2, relay_type: pulse, period: 24, restored_age: 60, required_mtbf: 60}
    expect: {verdict: drop, rule: not-worth-it}
  - name: a requirement that nothing meets is not passed
    record: {serial: R-3, relay_type: solid-state, period: 60, restored_age: 24, required_mtbf: 2400}
    expect: {verdict: undetermined, reason: out of reach}
  - name: a repair of unknown depth is not passed
    record: {serial: R-1, relay_type: electromagnetic, period: 60, required_mtbf: 360}
    expect: {verdict: undetermined, reason: restored_age is missing}
