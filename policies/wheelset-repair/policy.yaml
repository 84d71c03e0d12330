# Every limit here, in limits.csv and in defects.yaml is INVENTED, and so is parts.csv. They are examples,
# not regulation, and must not be used on real wheels.
rsl: 1
name: wheelset-repair
title: {en: Wheels at release from repair (invented limits), ru: Колёса при выпуске из ремонта (нормы вымышлены)}
description:
  en: >-
    One row for each wheel. A wheel is judged by its own sizes and defects, and by the diameters of the other
    wheels of its axle and its bogie, so send the whole bogie at once. All limits are invented.
  ru: >-
    Одна строка на колесо. Колесо оценивается по своим размерам и дефектам, а также по диаметрам других колёс
    оси и тележки, поэтому передавайте тележку целиком. Все нормы вымышлены.
include: [defects.yaml]

fields:
  car: {type: text, title: {en: Car, ru: Вагон}, aliases: [Номер вагона]}
  bogie_no: {type: integer, min: 1, title: {en: Bogie, ru: Тележка}}
  axle_no: {type: integer, min: 1, title: {en: Axle, ru: Ось}}
  repair:
    type: text
    choices: [current, depot, overhaul]
    spellings: {current: [текущий], depot: [деповской], overhaul: [капитальный]}
    adjustable: true
    title: {en: Kind of repair, ru: Вид ремонта}
  diameter: {type: number, unit: mm, min: 700, max: 1100, title: {en: Diameter, ru: Диаметр}}
  rim: {type: number, unit: mm, min: 0, max: 100, title: {en: Rim thickness, ru: Толщина обода}}
  flange: {type: number, unit: mm, min: 0, max: 50, title: {en: Flange thickness, ru: Толщина гребня}}

parameters:
  most_in_axle:
    dated: {"2015-01-01": 1.5 mm, "2025-07-01": 1 mm}
    source: {en: Invented order 12, ru: Вымышленный приказ 12}

tables:
  limits:
    source: {en: "Invented instruction, table 3", ru: "Вымышленная инструкция, таблица 3"}
    file: limits.csv
    keys:
      repair: {type: text, title: {en: Kind of repair, ru: Вид ремонта}}
      diameter: {type: number, unit: mm, band: true, title: {en: Diameter, ru: Диаметр}}
    results:
      least_rim: {type: number, unit: mm, title: {en: Least rim, ru: Наименьший обод}}
      least_flange: {type: number, unit: mm, title: {en: Least flange, ru: Наименьший гребень}}
      most_in_bogie: {type: number, unit: mm, title: {en: Greatest difference, ru: Наибольшая разность}}

groups:
  axle: {by: [car, bogie_no, axle_no], size: 2}
  bogie: {by: [car, bogie_no], size: 4}

values:
  rim_limit: {is: "least_rim(repair, diameter)", title: {en: Limit of the rim, ru: Норма обода}}
  flange_limit: {is: "least_flange(repair, diameter)", title: {en: Limit of the flange, ru: Норма гребня}}
  bogie_limit: {is: "most_in_bogie(repair, diameter)", title: {en: Limit in the bogie, ru: Норма по тележке}}
  axle_difference:
    is: max(diameter, over=axle) - min(diameter, over=axle)
    title: {en: Difference of diameters on the axle, ru: Разность диаметров на оси}
  bogie_difference:
    is: max(diameter, over=bogie) - min(diameter, over=bogie)
    title: {en: Difference of diameters in the bogie, ru: Разность диаметров в тележке}

titles:
  most_in_axle: {en: Limit on the axle, ru: Норма по оси}
  limits: {en: Limits by kind of repair, ru: Нормы по видам ремонта}
  axle: {en: axle, ru: Ось}
  bogie: {en: bogie, ru: Тележка}
  current: {en: current, ru: текущий}
  depot: {en: depot, ru: деповской}
  overhaul: {en: overhaul, ru: капитальный}

verdicts: [accept, turn, reject]
verdict_titles:
  accept: {en: accept, ru: годно}
  turn: {en: turn, ru: в обточку}

rules:
  - id: thin-rim
    when: rim < rim_limit
    verdict: reject
    because: {en: "The rim is {rim}, under the {rim_limit} allowed.", ru: "Обод {rim} при норме не менее {rim_limit}."}
  - id: thin-flange
    when: flange < flange_limit
    verdict: turn
    because:
      en: "The flange is {flange}, under the {flange_limit} allowed."
      ru: "Гребень {flange} при норме не менее {flange_limit}."
  - id: axle-mismatch
    when: axle_difference > most_in_axle
    verdict: turn
    because:
      en: "The diameters on the axle differ by {axle_difference}, over the {most_in_axle} allowed."
      ru: "Разность диаметров на оси {axle_difference} при норме не более {most_in_axle}."
  - id: bogie-mismatch
    when: bogie_difference > bogie_limit
    verdict: turn
    because:
      en: "The diameters in the bogie differ by {bogie_difference}, over the {bogie_limit} allowed."
      ru: "Разность диаметров в тележке {bogie_difference} при норме не более {bogie_limit}."

otherwise: {en: The wheel is within every limit., ru: Колесо отвечает всем нормам.}

tests:
  - name: a sound wheel in a matched bogie is accepted, with its mate exactly at the limit
    as_of: 2026-01-01
    record: &sound
      {wheel: 1L, car: A, bogie_no: 1, axle_no: 1, repair: depot, diameter: 950.3, rim: 60, flange: 31, defects: none}
    others: &mates [{wheel: 1R, diameter: 949.3}, {wheel: 2L, axle_no: 2}, {wheel: 2R, axle_no: 2}]
    expect: {verdict: accept, values: {axle_difference: 1.000, rim_limit: 30}}
  - name: a wheel without the rest of its bogie cannot be accepted
    as_of: 2026-01-01
    record: *sound
    expect: {verdict: undetermined, reason: only 1 of its 2}
  - name: 1.2 mm on the axle was allowed before the order
    as_of: 2025-06-30
    record: &uneven {<<: *sound, diameter: 950.5}
    others: *mates
    expect: {verdict: accept}
  - name: and is not from its first day
    as_of: 2025-07-01
    record: *uneven
    others: *mates
    expect: {verdict: turn, rule: axle-mismatch}
  - name: axles of unlike diameters do not make a bogie
    as_of: 2026-01-01
    record: *sound
    others: [{wheel: 1R}, {wheel: 2L, axle_no: 2, diameter: 930}, {wheel: 2R, axle_no: 2, diameter: 930}]
    expect: {verdict: turn, rule: bogie-mismatch, values: {bogie_difference: 20.3}}
  - name: an overhaul asks for a thicker rim
    as_of: 2026-01-01
    record: {<<: *sound, repair: overhaul, rim: 34}
    expect: {verdict: reject, rule: thin-rim}
  - name: a thin flange is turned
    as_of: 2026-01-01
    record: {<<: *sound, flange: 27.9}
    expect: {verdict: turn, rule: thin-flange}
  - name: a crack rejects, whatever else is found
    as_of: 2026-01-01
    record: {<<: *sound, defects: [flat, crack]}
    expect: {verdict: reject, rule: broken}
  - name: shelling counts from 2024
    as_of: 2024-01-01
    record: {<<: *sound, defects: выщербина}
    expect: {verdict: turn, rule: shelling}
