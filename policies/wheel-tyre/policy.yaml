# The sizes and limits in this policy are examples, not regulation.
#
# simulated-readings.csv is SIMULATED: 24 wheels read monthly for 18 months. Their true lines have median lives
# of 900,000 km (thickness), 500,000 km (flange) and 450,000 km (tread), with rates that vary by 15%, under
# 0.3, 0.2 and 0.15 mm of noise. SIM-05L and SIM-05R were turned once, as the column `repair` says.
# parts.csv is an invented batch, made for 2026-01-01. Put your own readings in their place before
# judging a real wheel.
rsl: 1
name: wheel-tyre
title:
  en: Wheel tyres until the next repair (simulated readings)
  ru: Бандажи колёсных пар до следующего ремонта (смоделированные замеры)
description:
  en: >-
    A wheel runs on if its tyre thickness, flange and tread wear will each stay inside the limit until the next
    repair with the required probability. Turning restores the flange and the tread, but not the thickness. The
    readings are simulated, and the limits are examples, not regulation.
  ru: >-
    Колесо остаётся в эксплуатации, если толщина бандажа, толщина гребня и прокат, каждый с заданной вероятностью,
    не выйдут за предел до следующего ремонта. Обточка восстанавливает гребень и поверхность катания, но не
    толщину бандажа. Замеры смоделированы, пределы даны как пример и не являются нормативом.

# Brings the fields serial, mileage and distance (km), thickness, flange and tread_wear (mm), and renewed.
part: wheelset

parameters:
  gamma: 0.9

# Each limit appears again in a rule below, which holds even for a wheel with no mileage. Change both.
models:
  tyres:
    unit: km
    fit: {estimator: wear_paths, data: simulated-readings.csv, readings: thickness, nominal: 90 mm, limit: 45 mm}
  flanges:
    unit: km
    fit: {estimator: wear_paths, data: simulated-readings.csv, readings: flange, nominal: 33 mm, limit: 25 mm}
  treads:
    unit: km
    fit: {estimator: wear_paths, data: simulated-readings.csv, readings: tread_wear, nominal: 0 mm, limit: 7 mm}

values:
  thickness_left:
    is: wear_residual_life(tyres, gamma, part=serial, usage=mileage, reading=thickness, renewed=renewed)
    title: {en: Remaining distance by tyre thickness, ru: Остаточный пробег по толщине бандажа}
  flange_left:
    is: wear_residual_life(flanges, gamma, part=serial, usage=mileage, reading=flange, renewed=renewed)
    title: {en: Remaining distance by flange, ru: Остаточный пробег по толщине гребня}
  tread_left:
    is: wear_residual_life(treads, gamma, part=serial, usage=mileage, reading=tread_wear, renewed=renewed)
    title: {en: Remaining distance by tread wear, ru: Остаточный пробег по прокату}
  rsl:
    is: min(thickness_left, flange_left, tread_left)
    title: {en: Gamma-percent remaining distance, ru: Гамма-процентный остаточный пробег}
  limited_by:
    is: '"thickness" if thickness_left == rsl else "flange" if flange_left == rsl else "tread_wear"'
    title: {en: Limiting parameter, ru: Лимитирующий параметр}
    labels:
      thickness: {en: thickness, ru: толщина бандажа}
      flange: {en: flange, ru: гребень}
      tread_wear: {en: tread wear, ru: прокат}

titles:
  gamma: {en: Required probability of staying in the limit, ru: Требуемая вероятность остаться в допуске}
  tyres: {en: Tyre thickness, ru: Толщина бандажа}
  flanges: {en: Flange thickness, ru: Толщина гребня}
  treads: {en: Tread wear, ru: Прокат}

digits: 3     # of an estimate in a sentence, rounded to its safe side

verdicts: [accept, turn, reject]

verdict_titles:
  accept: {en: Accept, ru: Годно}
  turn: {en: Turn, ru: В обточку}
  reject: {en: Replace the tyre, ru: Сменить бандаж}

rules:
  - id: thickness-at-limit
    when: thickness <= 45 mm
    verdict: reject
    because:
      en: Tyre thickness {thickness} is at or past its limit.
      ru: Толщина бандажа {thickness} достигла предела.
  - id: short-thickness
    when: thickness_left < distance
    verdict: reject
    because:
      en: Tyre thickness leaves {thickness_left}, under the {distance} to the next repair.
      ru: Остаточный пробег по толщине бандажа {thickness_left} меньше пробега до ремонта ({distance}).
  - id: flange-at-limit
    when: flange <= 25 mm
    verdict: turn
    because:
      en: Flange thickness {flange} is at or past its limit.
      ru: Толщина гребня {flange} достигла предела.
  - id: tread-at-limit
    when: tread_wear >= 7 mm
    verdict: turn
    because:
      en: Tread wear {tread_wear} is at or past its limit.
      ru: Прокат {tread_wear} достиг предела.
  - id: short-tread               # only where the tread is the worse of the two, so that the reason names it
    when: tread_left < distance and tread_left < flange_left
    verdict: turn
    because:
      en: Tread wear leaves {tread_left}, under the {distance} to the next repair.
      ru: Остаточный пробег по прокату {tread_left} меньше пробега до ремонта ({distance}).
  - id: short-flange
    when: flange_left < distance
    verdict: turn
    because:
      en: The flange leaves {flange_left}, under the {distance} to the next repair.
      ru: Остаточный пробег по толщине гребня {flange_left} меньше пробега до ремонта ({distance}).

otherwise:
  en: Remaining distance {rsl}, limited by {limited_by}, covers the {distance} to the next repair.
  ru: >-
    Остаточный пробег {rsl} (его ограничивает {limited_by}) покрывает пробег до ремонта ({distance}).

# The distances in the names are what the simulation's true lines leave.
tests:
  - name: a wheel with 193,000 km of tread left is accepted
    record: {serial: SIM-01L, mileage: 248000, thickness: 78.5, flange: 29.3, tread_wear: 3.9, renewed: no, distance: 100000}
    expect: {verdict: accept, values: {limited_by: tread_wear}}
  - name: a wheel with 44,000 km of tread and 151,000 km of flange left is turned for its tread
    record: {serial: SIM-03R, mileage: 328000, thickness: 72.8, flange: 27.5, tread_wear: 6.2, renewed: no, distance: 200000}
    expect: {verdict: turn, rule: short-tread, values: {limited_by: tread_wear}}
  - name: a wheel with 129,000 km of flange left is turned for its flange
    record: {serial: SIM-02L, mileage: 288000, thickness: 77.5, flange: 27.5, tread_wear: 3.9, renewed: no, distance: 150000}
    expect: {verdict: turn, rule: short-flange, values: {limited_by: flange}}
  - name: an unseen tyre with 3 mm to go is replaced
    record: {serial: SIM-32L, mileage: 700000, thickness: 48, flange: 32.5, tread_wear: 0.4, renewed: yes, distance: 100000}
    expect: {verdict: reject, rule: short-thickness, values: {limited_by: thickness}}
  - name: a tyre at the limit has nothing left
    record: {serial: SIM-33L, mileage: 810000, thickness: 45, flange: 30, tread_wear: 2, renewed: yes, distance: 0}
    expect: {verdict: reject, rule: thickness-at-limit, values: {rsl: 0}}
  - name: a tyre past the limit is replaced whatever else is missing
    record: {serial: SIM-33L, thickness: 44}
    expect: {verdict: reject, rule: thickness-at-limit}
  - name: a flange at the limit is turned
    record: {serial: SIM-34L, mileage: 450000, thickness: 68, flange: 25, tread_wear: 5, renewed: no, distance: 0}
    expect: {verdict: turn, rule: flange-at-limit, values: {rsl: 0, limited_by: flange}}
  - name: a tread at the limit is turned
    record: {serial: SIM-34L, mileage: 450000, thickness: 68, flange: 27, tread_wear: 7, renewed: no, distance: 0}
    expect: {verdict: turn, rule: tread-at-limit, values: {rsl: 0, limited_by: tread_wear}}
  - name: a reading that contradicts the wheel's history is not passed
    record: {serial: SIM-03R, mileage: 328000, thickness: 72.8, flange: 27.5, tread_wear: 2.2, renewed: no, distance: 100000}
    expect: {verdict: undetermined, reason: far less wear than its history}
  - name: the same wheel is accepted once it is turned and marked so
    record: {serial: SIM-03R, mileage: 328000, thickness: 66, flange: 33, tread_wear: 0, renewed: yes, distance: 100000}
    expect: {verdict: accept}
  - name: a wheel with no flange reading is not passed
    record: {serial: SIM-01L, mileage: 248000, thickness: 78.5, tread_wear: 3.9, renewed: no, distance: 100000}
    expect: {verdict: undetermined, reason: flange is missing}
